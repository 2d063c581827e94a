"""The actor and the algorithm in a `BacktestEngine`. The actor fits its own model.

liquidity-regime simulate --days 1 --plain-days 1 --out sim
liquidity-regime convert sim/market --out catalog
python -m strategies.run_engine catalog
"""

import argparse

from nautilus_trader.backtest.config import BacktestEngineConfig
from nautilus_trader.backtest.engine import BacktestEngine
from nautilus_trader.backtest.models import LatencyModel
from nautilus_trader.common.config import LoggingConfig
from nautilus_trader.model.enums import AccountType, BookType, OmsType
from nautilus_trader.model.objects import Money
from nautilus_trader.persistence.catalog import ParquetDataCatalog

import liquidity_regime as lr
from strategies.v1.buyer import Buyer, BuyerConfig


def main(catalog_path: str, size: str, book_type: str) -> None:
    catalog = ParquetDataCatalog(catalog_path)
    instrument = catalog.instruments()[0]
    engine = BacktestEngine(BacktestEngineConfig(logging=LoggingConfig("WARNING")))
    engine.add_venue(
        instrument.id.venue,
        OmsType.NETTING,
        AccountType.MARGIN,
        [Money(1e9, instrument.quote_currency)],
        book_type=BookType[book_type],
        # Without these three, Nautilus flatters resting orders. The fees are the instrument's,
        # which convert leaves at zero. The tutorial's program shows how to set them.
        latency_model=LatencyModel(1_000_000),
        queue_position=True,
        liquidity_consumption=True,
    )
    engine.add_instrument(instrument)
    # Trades go first, so that each comes before the change that it makes to the book.
    engine.add_data(catalog.trade_ticks())
    engine.add_data(catalog.order_book_deltas())

    hours = instrument.info  # convert has put the session and its time zone there
    name = str(instrument.id)
    actor_config = lr.RegimeActorConfig(instruments=[name], book_type=book_type, **hours)
    engine.add_actor(lr.RegimeActor(actor_config))
    algorithm_config = lr.RegimeExecutionAlgorithmConfig(policy={"tactic": "adaptive"})
    engine.add_exec_algorithm(lr.RegimeExecutionAlgorithm(algorithm_config))
    engine.add_strategy(Buyer(BuyerConfig(instrument_id=instrument.id, size=size)))
    engine.run()
    engine.dispose()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalog_path", metavar="CATALOG")
    parser.add_argument("--size", default="100", help="of each parent order")
    parser.add_argument("--book-type", default="L2_MBP", help="L3_MBO for single orders")
    main(**vars(parser.parse_args()))
