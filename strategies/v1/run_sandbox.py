"""The actor and the algorithm in a live node on Binance's public feed, with simulated fills.

    python -m strategies.run_sandbox

It needs no key and can send no real order. The actor records for half an hour, fits a model, and
keeps both in the state folder for the next start. Stop it with Ctrl-C.
"""

import argparse

from nautilus_trader.adapters import binance
from nautilus_trader.adapters.sandbox.config import SandboxExecutionClientConfig
from nautilus_trader.adapters.sandbox.factory import SandboxLiveExecClientFactory
from nautilus_trader.common.config import InstrumentProviderConfig
from nautilus_trader.live.config import LiveExecEngineConfig, TradingNodeConfig
from nautilus_trader.live.node import TradingNode
from nautilus_trader.model.identifiers import InstrumentId

import liquidity_regime as lr
from strategies.v1.buyer import Buyer, BuyerConfig

INSTRUMENT = "BTCUSDT-PERP.BINANCE"


def main(state_dir: str, every_s: float, warm_up_minutes: float, urls: list[str | None]) -> None:
    http_url, ws_url = urls
    instrument_id = InstrumentId.from_str(INSTRUMENT)
    feed = binance.BinanceDataClientConfig(  # type: ignore[call-arg]
        account_type=binance.BinanceAccountType.USDT_FUTURES,
        base_url_http=http_url,
        base_url_ws=ws_url,
        instrument_provider=InstrumentProviderConfig(load_ids=frozenset([instrument_id])),
        use_agg_trade_ticks=True,
    )
    fills = SandboxExecutionClientConfig(
        venue="BINANCE", starting_balances=["1000000 USDT"], book_type="L2_MBP"
    )
    node = TradingNode(
        TradingNodeConfig(
            data_clients={"FEED": feed},
            exec_clients={"SANDBOX": fills},
            exec_engine=LiveExecEngineConfig(reconciliation=False),
            timeout_post_stop=1,
        )
    )
    node.add_data_client_factory("FEED", binance.BinanceLiveDataClientFactory)
    node.add_exec_client_factory("SANDBOX", SandboxLiveExecClientFactory)
    node.build()
    actor_config = lr.RegimeActorConfig(
        instruments=[INSTRUMENT],
        state_dir=state_dir,
        warm_up_minutes=warm_up_minutes,
        book_depth=1000,
        events={"quiet_ms": 200, "stale_after_s": 3},  # Binance sends trades up to 150 ms late
    )
    algorithm_config = lr.RegimeExecutionAlgorithmConfig(
        policy={"tactic": "adaptive"},
        venue={"latency_ms": 20, "maker_fee_bps": 2, "taker_fee_bps": 5},
        book_shows_own_orders=False,  # the sandbox keeps them to itself
    )
    buyer_config = BuyerConfig(instrument_id=instrument_id, size="0.010", every_s=every_s)
    node.trader.add_actor(lr.RegimeActor(actor_config))
    node.trader.add_exec_algorithm(lr.RegimeExecutionAlgorithm(algorithm_config))
    node.trader.add_strategy(Buyer(buyer_config))
    node.run()
    node.dispose()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--state-dir", default="state")
    parser.add_argument("--every-s", type=float, default=60, help="from one parent to the next")
    parser.add_argument("--warm-up-minutes", type=float, default=30)
    parser.add_argument("--urls", nargs=2, default=(None, None), metavar=("HTTP", "WS"))
    main(**vars(parser.parse_args()))
