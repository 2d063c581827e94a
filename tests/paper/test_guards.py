"""Configs that a paper run refuses. They are only validated here, so no node can start."""

import pytest

from liquidity_regime import InputError
from liquidity_regime.cli.live_view import _panel
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.detection import Detector
from liquidity_regime.paper.run import set_up
from liquidity_regime.paper.trader import Status
from liquidity_regime.study.config import Config
from tests.support.scripted import at, poisson_model

LIVE = {"feed": "binance", "symbol": "BTCUSDT"}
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
    ],
)
def test_refusals(tmp_path, sections, message):
    with pytest.raises(InputError, match=message):
        set_up(validate(BASE | sections, Config, "config"), tmp_path, tmp_path, [], 1.0)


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
