"""The actor and the algorithm in a `BacktestNode`, from importable configs.

liquidity-regime simulate --days 1 --plain-days 1 --out sim
liquidity-regime convert sim/market --out catalog
python -m strategies.run_node catalog
"""

import argparse

from nautilus_trader.backtest import config
from nautilus_trader.backtest.node import BacktestNode
from nautilus_trader.common.config import ImportableActorConfig, LoggingConfig
from nautilus_trader.execution.config import ImportableExecAlgorithmConfig
from nautilus_trader.model.data import OrderBookDelta, TradeTick
from nautilus_trader.persistence.catalog import ParquetDataCatalog
from nautilus_trader.trading.config import ImportableStrategyConfig


def main(catalog_path: str, size: str, book_type: str) -> None:
    instrument = ParquetDataCatalog(catalog_path).instruments()[0]
    name = str(instrument.id)
    actor = ImportableActorConfig(
        actor_path="liquidity_regime:RegimeActor",
        config_path="liquidity_regime:RegimeActorConfig",
        # convert has put the session and its time zone in the instrument's info.
        config={"instruments": [name], "book_type": book_type, **instrument.info},
    )
    algorithm = ImportableExecAlgorithmConfig(
        exec_algorithm_path="liquidity_regime:RegimeExecutionAlgorithm",
        config_path="liquidity_regime:RegimeExecutionAlgorithmConfig",
        config={"policy": {"tactic": "adaptive"}},
    )
    strategy = ImportableStrategyConfig(
        strategy_path="strategies.v1.buyer:Buyer",
        config_path="strategies.v1.buyer:BuyerConfig",
        config={"instrument_id": name, "size": size},
    )
    latency = config.ImportableLatencyModelConfig(
        latency_model_path="nautilus_trader.backtest.models:LatencyModel",
        config_path="nautilus_trader.backtest.config:LatencyModelConfig",
        config={"base_latency_nanos": 1_000_000},
    )
    venue = config.BacktestVenueConfig(
        name=str(instrument.id.venue),
        oms_type="NETTING",
        account_type="MARGIN",
        starting_balances=[f"1000000000 {instrument.quote_currency}"],
        book_type=book_type,
        # Without these three, Nautilus flatters resting orders. The fees are the instrument's,
        # which convert leaves at zero. The tutorial's program shows how to set them.
        latency_model=latency,
        queue_position=True,
        liquidity_consumption=True,
    )
    data = [
        config.BacktestDataConfig(catalog_path, kind, instrument_id=instrument.id)
        for kind in (TradeTick, OrderBookDelta)
    ]
    engine = config.BacktestEngineConfig(
        actors=[actor],
        exec_algorithms=[algorithm],
        strategies=[strategy],
        logging=LoggingConfig("WARNING"),
    )
    run = config.BacktestRunConfig(venues=[venue], data=data, engine=engine, raise_exception=True)
    BacktestNode([run]).run()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalog_path", metavar="CATALOG")
    parser.add_argument("--size", default="100", help="of each parent order")
    parser.add_argument("--book-type", default="L2_MBP", help="L3_MBO for single orders")
    main(**vars(parser.parse_args()))
