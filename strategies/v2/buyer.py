"""A strategy that hands the execution algorithm a parent order at a steady pace."""

from datetime import timedelta
from typing import Any

from nautilus_trader.model import ExecAlgorithmId, InstrumentId, OrderSide, Quantity
from nautilus_trader.trading import Strategy, StrategyConfig

import liquidity_regime as lr


class BuyerConfig(StrategyConfig):
    def __init__(
        self, *, instrument_id: InstrumentId | str, size: str, every_s: float = 300, **_: object
    ) -> None:
        self.instrument_id = InstrumentId.from_str(str(instrument_id))
        self.size = size
        self.every_s = every_s


class Buyer(Strategy):
    def __init__(self, config: BuyerConfig) -> None:
        super().__init__(config)
        self.settings = config

    def on_start(self) -> None:
        self.subscribe_topic(lr.ParentReport.TOPIC, self.on_report)
        self.clock.set_timer("buy", timedelta(seconds=self.settings.every_s), callback=self.buy)

    def buy(self, _event: object) -> None:
        order = self.order_factory.market(
            self.settings.instrument_id,
            OrderSide.BUY,
            Quantity.from_str(self.settings.size),
            exec_algorithm_id=ExecAlgorithmId("REGIME"),
            exec_algorithm_params={"horizon_secs": str(0.9 * self.settings.every_s)},
        )
        self.submit_order(order)

    def on_report(self, report: Any) -> None:
        cost = "" if report.cost_bps is None else f" at a cost of {report.cost_bps:.2f} bps"
        print(f"{report.outcome}: bought {report.filled}{cost}", flush=True)
