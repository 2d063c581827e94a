"""How the folder of a release is made, from synthetic data. Its files must never be made again.

    folder  commit   made by
    0.1     35c888b  this script as commit 230ef24 has it
    0.2     230ef24  this script as it was when that folder was added

Each was run under Nautilus 2 and then under Nautilus 1. A release that adds a format or a public
name gets a new folder, made in the same way.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE:. python tests/released/make_files.py CHECKOUT FOLDER
"""

import json
import os
import re
import shutil
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pandas as pd
import surface
from nautilus_trader.model import InstrumentId

import liquidity_regime as lr
from liquidity_regime.cli.app import main
from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.trades_through.csv_file import write_events
from tests.released.learning_actor import play
from tests.support.engine import V1

MARKET = SyntheticMarket(
    session="09:30-09:35",
    days=4,
    plain_days=2,
    levels=5,
    sweeps_per_s=0.2,
    quotes_per_s=0.3,
    trades_per_s=0.1,
    volatility_ticks=0.1,
    impact_ticks=1,
    decay_per_s=1,
)
CONFIG = """\
format_version: 1
data: {paths: market.tape}
events: {min_depth: 1, max_depth: 3}
model: {kernels: 1, bins: 2}
detector: {up_threshold: 4, down_threshold: 4}
reference: {days: 2, min_days: 1}
venue: {latency_ms: 2, maker_fee_bps: -0.1, taker_fee_bps: 0.4, fills: queue}
orders: {file: blotter.csv, clean_up_s: 20, first_day: 2024-01-03}
interval_ms: 500
subject: regime
controls: true
strategies:
  tracking: {schedule: adaptive_vwap, stance: {slices: 2}}
  adaptive: {tactic: adaptive, urgency: 4}
  blind:
    stance: {rest: true, band: 0.5, slices: 2, take_tight: true}
  regime:
    like: blind
    surge: {lead: 0.2}
    adverse: {offset_ticks: 1}
sensitivity: {pessimistic_fills: true, fitted_impact: true, latency_ms: 50}
tuning:
  budget: 2
  folds: 1
  space: {stance.band: [0.1, 0.3]}
"""
BLOTTER = """\
time,side,quantity,duration_s,limit
2024-01-03 09:31:00,buy,100,30,
2024-01-04 09:31:00,buy,200,30,
2024-01-04 09:33:00,sell,100,60,99.5
2024-01-05 09:31:00,sell,200,30,
2024-01-05 09:33:00,buy,100,60,100.5
"""
PAPER_CONFIG = """\
format_version: 1
model: {kernels: 1}
reference: {warm_up_minutes: 4}
detector: {up_threshold: 4, down_threshold: 4}
venue: {latency_ms: 0, maker_fee_bps: 2, taker_fee_bps: 5}
orders: {quantity: 100, duration_s: 40, every_s: 120, first_s: 10}
strategies:
  adaptive: {tactic: adaptive}
"""


def run(command):
    """Run a command, and return what it printed."""
    with redirect_stdout(StringIO()) as printed:
        try:
            main(command.split())
        except SystemExit as stop:
            if stop.code:
                raise
    return printed.getvalue()


def record(days, path):
    with Recorder(Path(path), days[0].instrument, days[0].session.hours) as recorder:
        for day in days:
            recorder.write(*day.tapes())


def model_files():
    record(MARKET.generate(), "market.tape")
    run("events market.tape --out events.csv")
    printed = run("fit market.tape --out model.json --kernels 2 --bins 3 --json")
    Path("printed-by-fit.json").write_text(printed)
    for test in ("background", "intensity", "day-vs-day"):
        given = f"--model model.json --test {test} --false-alarms 2"
        run(f"detect events.csv {given} --out {test}.csv")
    run("forecast market.tape --model model.json --horizon 90 --out forecasts.csv")


def peaks_files():
    """A fit that found a peak and a weekend level, and its signals on a Friday and a Saturday."""
    truth = lr.Model(
        hours=lr.TradingHours.parse("10:00-11:00"),
        days=["2024-01-04"],
        baseline=([0.01], [0.01]),
        peaks=[{"start_s": 1800, "length_s": 60, "factor": 12}],
        weekend_factor=0.4,
        weights=[[[0.3, 0.1], [0.1, 0.3]]],
        decays=[[[2, 2], [2, 2]]],
    )
    model = lr.fit(lr.simulate(truth, days=28), kernels=1)
    model.save("peaks-model.json")
    write_events(lr.simulate(model, days=2, seed=1, changes=[(2400, 4)]), "peaks-events.csv")
    run("detect peaks-events.csv --model peaks-model.json --out peaks-signals.csv")


def study_files():
    Path("config.yaml").write_text(CONFIG)
    Path("blotter.csv").write_text(BLOTTER)
    run("backtest config.yaml --out result --jobs 1")
    for cached in sorted(Path("result/cache").iterdir(), key=lambda p: p.stat().st_size)[1:]:
        cached.unlink()
    page = Path("result/report.html")
    plots = r'(?s)<script.*?</script>| data-figure=".*?"'  # they would take megabytes
    page.write_text(re.sub(plots, "", page.read_text()))

    run("tune config.yaml --out tuned.yaml --until 2024-01-04 --jobs 1")
    shutil.rmtree("tuned-cache")

    run("backtest --data market.tape --from 2024-01-05 --out chosen --jobs 1")
    keep_only("chosen", "config.yaml")
    lr.backtest(data="market.tape", orders=pd.read_csv("blotter.csv"), out="chosen-for-blotter")
    keep_only("chosen-for-blotter", "config.yaml", "blotter.csv")


def columns_file():
    """The columns of the tables that only Python hands over."""
    backtest = lr.backtest("config.yaml")
    tuning = lr.tune("config.yaml", until="2024-01-04")
    tables = {
        "backtest": {
            name: list(getattr(backtest, name))
            for name in ("orders", "fills", "children", "signals", "comparisons")
        },
        "tune": {name: list(getattr(tuning, name)) for name in ("costs", "orders")},
    }
    write_json("columns.json", tables)


def paper_folder():
    """A replay of the first two days, whose older recording is gone, as after `keep_days`."""
    record(MARKET.generate()[:2], "two-days.tape")
    Path("paper.yaml").write_text(PAPER_CONFIG)
    run("paper paper.yaml --replay two-days.tape --speed 20 --out paper")
    for name in ("two-days.tape", "paper/feed/2024-01-02.tape", "paper/report.html"):
        Path(name).unlink()
    Path("paper/nautilus.log").unlink(missing_ok=True)


def state_folder():
    """What an actor that fits its own models keeps of the first two days."""
    play(MARKET.generate()[:2], "state")


def keep_only(folder, *names):
    for path in Path(folder).iterdir():
        if path.is_dir():
            shutil.rmtree(path)
        elif path.name not in names:
            path.unlink()


def write_json(path, content):
    """Write each list on one line."""
    text = json.dumps(content, indent=2)
    text = re.sub(r"\[[^]]*\]", lambda found: json.dumps(json.loads(found[0])), text)
    Path(path).write_text(text + "\n")


def market_catalog():
    record(MARKET.generate()[:1], "one-day.tape")
    run(f"convert one-day.tape --out market-nautilus-{1 if V1 else 2}")
    Path("one-day.tape").unlink()


def signal_catalog():
    common = {"instrument_id": InstrumentId.from_str("SYNTH.SIM"), "change_ns": 1704205800 * 10**9}
    common |= {"ratio": 2.25, "up": 7.5, "down": 0.125, "up_threshold": 7.75, "down_threshold": 6.5}
    common |= {"bid_intensity": 0.25, "ask_intensity": 0.75, "pressure": 0.5}
    forecast = {"horizon_s": 300.0, "move_bps": -0.375}
    forecast |= {"sweeps": 40.5, "volume": 9000.0, "volatility_bps": 12.5, "spread_bps": 3.25}
    forecast |= {"usual_sweeps": 20.25, "usual_volume": 6000.0}
    forecast |= {"usual_volatility_bps": 8.5, "usual_spread_bps": 2.75}
    sweeps_only = {"horizon_s": 60.0, "sweeps": 4.5, "usual_sweeps": 4.25}
    states = [
        {"scope": "both", "regime": lr.Regime.SURGE, "cause": "regime", "stale": False} | forecast,
        {"scope": "bid", "regime": lr.Regime.CALM, "cause": "feed", "stale": True},
        {"scope": "both", "regime": lr.Regime.NORMAL, "cause": "forecast", "stale": False}
        | sweeps_only,
    ]
    signals = [
        lr.RegimeSignal(
            **common,
            **state,
            ts_event=1704205860_000000001 + k * 10**9,
            ts_init=1704205860_000000502 + k * 10**9,
        )
        for k, state in enumerate(states)
    ]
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
    write_json("surface-nautilus-1.json" if V1 else "surface.json", parts)


if __name__ == "__main__":
    checkout, folder = sys.argv[1:]
    if not Path(lr.__file__).is_relative_to(Path(checkout).resolve()):
        sys.exit(f"The package comes from {lr.__file__}. Put {checkout} first on PYTHONPATH.")
    os.chdir(folder)
    surface_file()
    signal_catalog()
    market_catalog()
    if not V1:
        model_files()
        peaks_files()
        study_files()
        columns_file()
        state_folder()
        paper_folder()
