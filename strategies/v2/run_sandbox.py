"""The actor and the algorithm in a live node on Binance's public feed, with simulated fills.

    python -m strategies.run_sandbox

It needs no key and can send no real order. The actor records for half an hour, fits a model, and
keeps both in the state folder for the next start. Stop it with Ctrl-C.
"""

import argparse
from decimal import Decimal

from nautilus_trader.adapters import binance, sandbox
from nautilus_trader.common import Environment
from nautilus_trader.execution import MakerTakerFeeModel
from nautilus_trader.live import LiveNode
from nautilus_trader.model import BookType, Money, TraderId, Venue

import liquidity_regime as lr
from strategies.v2.buyer import Buyer, BuyerConfig

INSTRUMENT = "BTCUSDT-PERP.BINANCE"


def main(state_dir: str, every_s: float, warm_up_minutes: float, urls: list[str | None]) -> None:
    http_url, ws_url = urls
    feed = binance.BinanceDataClientConfig(
        product_type=binance.BinanceProductType.USD_M,
        base_url_http=http_url,
        base_url_ws=ws_url,
        instrument_provider=binance.BinanceInstrumentProviderConfig(
            load_all=False, load_ids=[INSTRUMENT]
        ),
    )
    fills = sandbox.SandboxExecutionClientConfig(
        venue=Venue("BINANCE"),
        starting_balances=[Money.from_str("1000000 USDT")],
        book_type=BookType.L2_MBP,
        fee_model=MakerTakerFeeModel(Decimal("0.0002"), Decimal("0.0005")),
        queue_position=True,
        liquidity_consumption=True,
    )
    node = (
        LiveNode.builder("sandbox", TraderId("SANDBOX-001"), Environment.SANDBOX)
        .with_reconciliation(False)
        .with_delay_post_stop_secs(1)
        .add_data_client("BINANCE", binance.BinanceDataClientFactory(), feed)
        .add_simulated_exec_client("BINANCE", sandbox.SandboxExecutionClientFactory(), fills)
        .build()
    )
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
    node.add_actor(lr.RegimeActor(actor_config))
    node.add_exec_algorithm(lr.RegimeExecutionAlgorithm(algorithm_config))
    node.add_strategy(Buyer(BuyerConfig(instrument_id=INSTRUMENT, size="0.010", every_s=every_s)))
    node.run()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--state-dir", default="state")
    parser.add_argument("--every-s", type=float, default=60, help="from one parent to the next")
    parser.add_argument("--warm-up-minutes", type=float, default=30)
    parser.add_argument("--urls", nargs=2, default=(None, None), metavar=("HTTP", "WS"))
    main(**vars(parser.parse_args()))
