"""The backtest engine and the data catalog."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nautilus_trader.backtest.config import BacktestEngineConfig
from nautilus_trader.backtest.engine import BacktestEngine
from nautilus_trader.backtest.models import LatencyModel, MakerTakerFeeModel
from nautilus_trader.common.config import LoggingConfig
from nautilus_trader.model.data import OrderBookDelta, TradeTick
from nautilus_trader.model.enums import AccountType, BookType, OmsType
from nautilus_trader.model.events import OrderFilled
from nautilus_trader.model.objects import Money
from nautilus_trader.persistence.catalog import ParquetDataCatalog
from nautilus_trader.risk.config import RiskEngineConfig

from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.nautilus.compat.v1.types import Instrument, Message, Order

NO_RATE_LIMIT = "100000/00:00:01"


def caveats(*, by_order: bool) -> list[str]:
    """What this version cannot simulate faithfully in a backtest."""
    if by_order:
        return [
            "NautilusTrader 1.231 forgets a resting order's L3 queue when an order behind it is "
            "cancelled or a snapshot arrives, so passive fills come too early and their costs "
            "are too low. Use NautilusTrader 2.0 for L3 data."
        ]
    return [
        "NautilusTrader 1.231 does not move a resting order up the queue when its level shrinks, "
        "so passive fills come later than on 2.0."
    ]


def _with_fees(instrument: Instrument, venue: VenueSettings) -> Any:
    """The instrument with the venue's fees, which this version reads from it."""
    maker, taker = venue.fee_rates
    fees = {"maker_fee": str(maker), "taker_fee": str(taker)}
    return type(instrument).from_dict(type(instrument).to_dict(instrument) | fees)


class Engine:
    """A `BacktestEngine` with one instrument and none of the defaults that flatter fills."""

    # A timer set while the venue answers is noticed only after one more timer has fired.
    ALERTS_AFTER_ARRIVAL_NS = (0, 1)

    def __init__(self, instrument: Instrument, book_type: BookType, venue: VenueSettings) -> None:
        self.engine = BacktestEngine(
            BacktestEngineConfig(
                logging=LoggingConfig(bypass_logging=True),
                risk_engine=RiskEngineConfig(
                    max_order_submit_rate=NO_RATE_LIMIT, max_order_modify_rate=NO_RATE_LIMIT
                ),
                run_analysis=False,
            )
        )
        self.engine.add_venue(
            instrument.id.venue,
            OmsType.NETTING,
            AccountType.MARGIN,
            [Money(1e12, instrument.quote_currency)],
            fee_model=MakerTakerFeeModel(),
            latency_model=LatencyModel(venue.latency_ns),
            book_type=book_type,
            liquidity_consumption=True,
            queue_position=True,
        )
        self.engine.add_instrument(_with_fees(instrument, venue))

    def play(self, messages: Sequence[Message]) -> None:
        """Run on through the next messages, which are in order."""
        self.engine.add_data(list(messages), validate=False)
        self.engine.run(streaming=True)
        self.engine.clear_data()

    def fills(self) -> list[tuple[Order, OrderFilled]]:
        """Every fill so far, with its order."""
        orders = self.engine.cache.orders()
        return [(o, event) for o in orders for event in o.events if isinstance(event, OrderFilled)]


class Catalog:
    """Writes a `ParquetDataCatalog`."""

    def __init__(self, folder: Path, instrument: Instrument) -> None:
        self._catalog = ParquetDataCatalog(str(folder))
        self._catalog.write_data([instrument])

    def write(self, deltas: Sequence[OrderBookDelta], trades: Sequence[TradeTick]) -> None:
        """Add data that is later than all before it."""
        for data in filter(None, (deltas, trades)):
            self._catalog.write_data(list(data))
