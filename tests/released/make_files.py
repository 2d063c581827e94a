"""How the folder `0.1/` was made, from synthetic data. Its files must never be made again.

With a checkout of commit 35c888b first on the path, this was run under Nautilus 2 and then under
Nautilus 1. A release that adds a format gets a new folder, made in the same way.

    python make_files.py FOLDER
"""

import json
import os
import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import surface
from nautilus_trader.model import InstrumentId

import liquidity_regime as lr
from liquidity_regime.cli.app import main
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.synthetic import SyntheticMarket
from tests.support.engine import V1
from tests.support.mock_venues import MockBinance, made_up_market
from tests.support.paper import PaperRun

CONFIG = """\
format_version: 1
data: {paths: market.tape}
events: {min_depth: 1, max_depth: 3}
model: {kernels: 1, bins: 2}
detector: {up_threshold: 4, down_threshold: 4}
reference: {days: 2, min_days: 1}
venue: {latency_ms: 2, maker_fee_bps: -0.1, taker_fee_bps: 0.4}
orders: {quantity: [100, 200], duration_s: 30, every_s: 60, first_s: 10, sides: buy}
interval_ms: 500
strategies:
  twap: {stance: {slices: 2}}
  blind:
    stance: {rest: true, band: 0.5, slices: 2}
  regime:
    like: blind
    surge: {lead: 0.2}
    adverse: {offset_ticks: 1}
tuning:
  budget: 2
  folds: 1
  space: {stance.band: [0.1, 0.3]}
"""
PAPER_CONFIG = """\
format_version: 1
data: {session: "00:00-24:00", tz: UTC}
reference: {model: paper-model.json}
detector: {up_threshold: 8, down_threshold: 8}
venue: {latency_ms: 5, maker_fee_bps: 2, taker_fee_bps: 5}
orders: {quantity: 0.004, duration_s: 2, every_s: 12, first_s: 0}
interval_ms: 100
strategies:
  regime: {stance: {rest: true, band: 0.5, slices: 2}, surge: {lead: 0.1}}
"""


def run(command):
    with suppress(SystemExit):
        main(command.split())


def offline_files():
    market = SyntheticMarket(
        session="09:30-09:33", days=4, plain_days=2, sweeps_per_s=0.3, levels=5,
        quotes_per_s=0.3, trades_per_s=0.1, volatility_ticks=0.1,
    )  # fmt: skip
    days = market.generate()
    with Recorder(Path("market.tape"), days[0].instrument, days[0].session.hours) as recorder:
        for day in days:
            recorder.write(*day.tapes())
    Path("config.yaml").write_text(CONFIG)
    run("events market.tape --out events.csv")
    run("fit events.csv --out model.json --kernels 2 --bins 3")
    for test in ("background", "intensity", "day-vs-day"):
        run(f"detect events.csv --model model.json --out {test}.csv --test {test} --false-alarms 2")
    run("backtest config.yaml --out result --jobs 1")
    run("tune config.yaml --out tuned.yaml --until 2024-01-04 --jobs 1")
    shutil.rmtree("tuned-cache")
    for cached in sorted(Path("result/cache").iterdir(), key=lambda p: p.stat().st_size)[1:]:
        cached.unlink()
    page = Path("result/report.html")
    plots = r'(?s)<script.*?</script>| data-figure=".*?"'  # they would take megabytes
    page.write_text(re.sub(plots, "", page.read_text()))


def paper_folder():
    """A run on a mock venue, killed in a surge after its first parents were filled."""
    lr.Model(
        hours=lr.TradingHours(),
        definition={"source": "trades", "stale_after_s": 5},
        baseline=([1.0], [1.0]),
        weights=[[[0.1, 0], [0, 0.1]]],
        decays=[[[1, 1], [1, 1]]],
    ).save("paper-model.json")
    Path("paper.yaml").write_text(PAPER_CONFIG)
    with MockBinance(made_up_market()) as venue:
        Path("live.yaml").write_text(f"{PAPER_CONFIG}live: {json.dumps(venue.live)}\n")
        with PaperRun(Path("live.yaml"), Path("paper")) as paper:
            paper.until(lambda: paper.records("signal", scope="both", regime="surge"), 400)
            paper.until(lambda: len(paper.records("end", outcome="filled")) >= 2)
            later = paper.records("end")[-1]["ts_ns"] + 10**9
            paper.until(
                lambda: json.loads(Path("paper/detector.json").read_text())["known_ns"] > later
            )
    for name in ("live.yaml", "paper.log", "paper/nautilus.log"):
        Path(name).unlink(missing_ok=True)


def catalog():
    common = {"instrument_id": InstrumentId.from_str("SYNTH.SIM"), "change_ns": 1704205800 * 10**9}
    numbers = {"ratio": 2.25, "up": 7.5, "down": 0.125, "up_threshold": 7.75, "down_threshold": 6.5}
    numbers |= {"bid_intensity": 0.25, "ask_intensity": 0.75, "pressure": 0.5}
    states = [("both", lr.Regime.SURGE, "regime", False), ("bid", lr.Regime.CALM, "feed", True)]
    signals = [
        lr.RegimeSignal(
            **common, **numbers, scope=scope, regime=regime, cause=cause, stale=stale,
            ts_event=1704205860_000000001 + k * 10**9, ts_init=1704205860_000000502 + k * 10**9,
        )
        for k, (scope, regime, cause, stale) in enumerate(states)
    ]  # fmt: skip
    folder = Path(f"catalog-nautilus-{1 if V1 else 2}").absolute()
    folder.mkdir()
    if V1:
        from nautilus_trader.persistence.catalog import ParquetDataCatalog

        ParquetDataCatalog(str(folder)).write_data(signals)
    else:
        from nautilus_trader.persistence import ParquetDataCatalog

        ParquetDataCatalog(str(folder)).write_custom_data([s.to_custom_data() for s in signals])


def surface_file():
    """Nautilus 1's file holds only the entries that differ from Nautilus 2's."""
    parts = surface.describe()
    if V1:
        base = json.loads(Path("surface.json").read_text())
        parts = {
            part: {k: own.get(k) for k in base[part] | own if own.get(k) != base[part].get(k)}
            for part, own in parts.items()
        }
    text = re.sub(r"\[[^]]*\]", lambda m: json.dumps(json.loads(m[0])), json.dumps(parts, indent=2))
    Path("surface-nautilus-1.json" if V1 else "surface.json").write_text(text + "\n")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    surface_file()
    catalog()
    if not V1:
        offline_files()
        paper_folder()
