"""Configs that a paper run refuses. They are only validated here, so no node can start."""

from dataclasses import replace

import pytest

from liquidity_regime import Disorder, InputError
from liquidity_regime.cli.live_view import _panel, live_view
from liquidity_regime.core.yaml_config import load_config, validate
from liquidity_regime.detection import Detector
from liquidity_regime.paper.run import paper_setup
from liquidity_regime.paper.trader import Status
from liquidity_regime.study.config import Config
from tests.conftest import ROOT
from tests.support.engine import V1
from tests.support.scripted import at, poisson_model

LIVE = {"feed": "binance", "symbol": "BTCUSDT"}
FACTORY = f"nautilus_trader.adapters.binance:Binance{'Live' * V1}DataClientFactory"
PATH = {"feed": FACTORY, "symbol": "BTCUSDT-PERP.BINANCE"}
BASE = {"orders": {"quantity": 1}, "strategies": {"twap": {}}}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"live": LIVE | {"execution": "live"}}, "never send a real order"),
        ({"live": LIVE | {"api_key": "x"}}, "never send a real order"),
        ({"live": LIVE, "exec_clients": {}}, "never send a real order"),
        ({"live": LIVE | {"http_url": "http://127.0.0.1:1"}}, "Set both"),
        ({"live": LIVE, "strategies": {"v": {"schedule": "vwap"}}}, "cannot trade v"),
        ({}, "no `live` section"),
        ({"live": PATH | {"config": {"api_secret": "x"}}}, "never send a real order"),
        ({"live": PATH | {"config": {"private_key": "x"}}}, "never send a real order"),
        ({"live": PATH | {"feed": FACTORY.replace("Data", "Exec")}}, "takes no other client"),
        ({"live": PATH | {"feed": "okx"}}, "OKXDataClientFactory"),
        ({"live": PATH | {"feed": FACTORY.replace(":B", ":Not")}}, "Cannot load the feed"),
        ({"live": PATH | {"symbol": "BTCUSDT"}}, "is an instrument id"),
        ({"live": PATH | {"ws_url": "ws://127.0.0.1:1"}}, "Put them in `config`"),
        ({"live": PATH | {"config": {"base_url_htp": "x"}}}, "Did you mean base_url_http"),
        (
            {"live": PATH | {"config": {"environment": "moon"}}},
            "config.environment .*Use one of .*TESTNET",
        ),
        ({"live": LIVE | {"config": {"us": True}}}, "goes to a factory"),
    ],
)
def test_refusals(tmp_path, sections, message):
    with pytest.raises(InputError, match=message):
        paper_setup(validate(BASE | sections, Config, "config"), tmp_path, tmp_path, [], 1.0)


@pytest.mark.parametrize(
    ("module", "name", "keys"),
    [
        ("okx", "OKX", {"instrument_types": ["swap"]}),
        ("deribit", "Deribit", {"product_types": ["future"]}),
        ("hyperliquid", "Hyperliquid", {}),
        ("kraken", "Kraken", {"product_types": ["futures"]} if V1 else {"product_type": "futures"}),
        ("dydx", "Dydx", {}),
    ],
)
def test_other_adapters_can_be_configured(tmp_path, module, name, keys):
    feed = f"nautilus_trader.adapters.{module}:{name}{'Live' * V1}DataClientFactory"
    live = {"feed": feed, "symbol": f"X.{module.upper()}", "config": keys}
    setup = paper_setup(
        validate(BASE | {"live": live}, Config, "config"), tmp_path, tmp_path, [], 1.0
    )
    assert setup.instrument_id == live["symbol"]


@pytest.mark.parametrize("name", ["paper-binance.yaml", "paper-bybit.yaml"])
def test_the_shipped_configs_trade_adaptively(name):
    config = load_config(ROOT / "configs" / name, Config)
    assert config.contestants[config.subject_name].tactic == "adaptive"


def test_the_terminal_shows_a_disorder_the_moment_that_it_begins(capsys):
    reading = Detector(poisson_model()).reading(at(1))
    quiet = Status(at(1), reading, False, 0.1, 7, 2, 3, 1.5, disorder_level=0.2)
    disorder = Disorder(at(1), "bid", "moves+spread", at(0), 9, -5.0)
    with live_view("title") as show:
        for status in (quiet, quiet, replace(quiet, disorder=disorder)):
            show(status)
    first, second = capsys.readouterr().err.splitlines()
    assert "disorder none" in first
    assert "disorder ALARM on the bid (moves+spread)" in second


def test_the_terminal_view_shows_the_whole_state():
    from rich.console import Console

    detector = Detector(poisson_model())
    detector.resume(at(0), at(0))
    detector.update(at(1), 1, 1, 1.0)
    reading, console = detector.reading(at(1)), Console(record=True)
    console.print(_panel("[b]title", Status(at(1), reading, True, 4.25, 7, 2, 3, 1.5)))
    shown = " ".join(console.export_text().split())
    for part in (
        "[b]title",
        f"up {reading.up:.1f}/{reading.up_threshold:.1f}",
        "feed STALE",
        "1.50 bps",
    ):
        assert part in shown
