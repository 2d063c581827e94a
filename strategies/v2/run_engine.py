"""The actor and the algorithm in a `BacktestEngine`. The actor fits its own model.

liquidity-regime simulate --days 1 --plain-days 1 --out sim
liquidity-regime convert sim/market --out catalog
python -m strategies.run_engine catalog
"""

import argparse
from decimal import Decimal

from nautilus_trader.backtest import BacktestEngine, BacktestEngineConfig
from nautilus_trader.common import LoggerConfig, LogLevel
from nautilus_trader.execution import MakerTakerFeeModel, StaticLatencyModel
from nautilus_trader.model import AccountType, BookType, Money, OmsType
from nautilus_trader.persistence import ParquetDataCatalog

import liquidity_regime as lr
from strategies.v2.buyer import Buyer, BuyerConfig


def main(catalog_path: str, size: str, book_type: str) -> None:
    catalog = ParquetDataCatalog(catalog_path)
    instrument = catalog.instruments()[0]
    logging = LoggerConfig(stdout_level=LogLevel.WARNING)
    engine = BacktestEngine(BacktestEngineConfig(logging=logging, shutdown_on_error=True))
    engine.add_venue(
        instrument.id.venue,
        OmsType.NETTING,
        AccountType.MARGIN,
        [Money(1e9, instrument.quote_currency)],
        book_type=BookType.from_str(book_type),
        # Without these four, Nautilus flatters resting orders.
        fee_model=MakerTakerFeeModel(Decimal(0), Decimal("0.00003")),
        latency_model=StaticLatencyModel(1_000_000),
        queue_position=True,
        liquidity_consumption=True,
    )
    engine.add_instrument(instrument)
    # Trades go first, so that each comes before the change that it makes to the book.
    engine.add_data([*catalog.query_trade_ticks(), *catalog.query_order_book_deltas()])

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
