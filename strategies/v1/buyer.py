"""A strategy that hands the execution algorithm a parent order at a steady pace."""

from datetime import timedelta

from nautilus_trader.model.enums import OrderSide
from nautilus_trader.model.identifiers import ExecAlgorithmId, InstrumentId
from nautilus_trader.model.objects import Quantity
from nautilus_trader.trading.config import StrategyConfig
from nautilus_trader.trading.strategy import Strategy

import liquidity_regime as lr


class BuyerConfig(StrategyConfig, frozen=True):  # type: ignore[call-arg]
    instrument_id: InstrumentId
    size: str
    every_s: float = 300


class Buyer(Strategy):
    def on_start(self) -> None:
        self.msgbus.subscribe(lr.ParentReport.TOPIC, self.on_report)
        self.clock.set_timer("buy", timedelta(seconds=self.config.every_s), callback=self.buy)

    def on_stop(self) -> None:
        self.cancel_all_orders(self.config.instrument_id)

    def buy(self, _event: object) -> None:
        order = self.order_factory.market(
            self.config.instrument_id,
            OrderSide.BUY,
            Quantity.from_str(self.config.size),
            exec_algorithm_id=ExecAlgorithmId("REGIME"),
            exec_algorithm_params={"horizon_secs": 0.9 * self.config.every_s},
        )
        self.submit_order(order)

    def on_report(self, report: lr.ParentReport) -> None:
        cost = "" if report.cost_bps is None else f" at a cost of {report.cost_bps:.2f} bps"
        print(f"{report.outcome}: bought {report.filled}{cost}", flush=True)
