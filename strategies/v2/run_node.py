"""The actor and the algorithm in a `BacktestNode`, from importable configs.

liquidity-regime simulate --days 1 --plain-days 1 --out sim
liquidity-regime convert sim/market --out catalog
python -m strategies.run_node catalog
"""

import argparse
from decimal import Decimal

from nautilus_trader import backtest
from nautilus_trader.common import ImportableActorConfig, LoggerConfig, LogLevel
from nautilus_trader.execution import MakerTakerFeeModel, StaticLatencyModel
from nautilus_trader.model import NautilusDataType
from nautilus_trader.persistence import ParquetDataCatalog
from nautilus_trader.trading import ImportableExecutionAlgorithmConfig, ImportableStrategyConfig


def main(catalog_path: str, size: str, book_type: str) -> None:
    instrument = ParquetDataCatalog(catalog_path).instruments()[0]
    name = str(instrument.id)
    actor = ImportableActorConfig(
        actor_path="liquidity_regime:RegimeActor",
        config_path="liquidity_regime:RegimeActorConfig",
        # convert has put the session and its time zone in the instrument's info.
        config={"instruments": [name], "book_type": book_type, **instrument.info},
    )
    algorithm = ImportableExecutionAlgorithmConfig(
        exec_algorithm_path="liquidity_regime:RegimeExecutionAlgorithm",
        config_path="liquidity_regime:RegimeExecutionAlgorithmConfig",
        config={"policy": {"tactic": "adaptive"}},
    )
    strategy = ImportableStrategyConfig(
        strategy_path="strategies.v2.buyer:Buyer",
        config_path="strategies.v2.buyer:BuyerConfig",
        config={"instrument_id": name, "size": size},
    )
    venue = backtest.BacktestVenueConfig(
        name=str(instrument.id.venue),
        oms_type="NETTING",
        account_type="MARGIN",
        starting_balances=[f"1000000000 {instrument.quote_currency}"],
        book_type=book_type,
        # Without these four, Nautilus flatters resting orders.
        fee_model=MakerTakerFeeModel(Decimal(0), Decimal("0.00003")),
        latency_model=StaticLatencyModel(1_000_000),
        queue_position=True,
        liquidity_consumption=True,
    )
    data = [
        backtest.BacktestDataConfig(kind, catalog_path, instrument_id=instrument.id)
        for kind in (NautilusDataType.TradeTick, NautilusDataType.OrderBookDelta)
    ]
    logging = LoggerConfig(stdout_level=LogLevel.WARNING)
    engine = backtest.BacktestEngineConfig(logging=logging, shutdown_on_error=True)
    run = backtest.BacktestRunConfig([venue], data, engine, raise_exception=True)
    node = backtest.BacktestNode([run])
    node.build()
    node.add_actor_from_config(run.id, actor)
    node.add_exec_algorithm_from_config(run.id, algorithm)
    node.add_strategy_from_config(run.id, strategy)
    node.run()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalog_path", metavar="CATALOG")
    parser.add_argument("--size", default="100", help="of each parent order")
    parser.add_argument("--book-type", default="L2_MBP", help="L3_MBO for single orders")
    main(**vars(parser.parse_args()))
