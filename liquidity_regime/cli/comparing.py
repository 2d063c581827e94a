"""What `demo`, `backtest`, `tune` and `paper` share: options, loading, and the cost table."""

import datetime as dt
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.table import Table

from liquidity_regime.cli import console, options
from liquidity_regime.core.errors import InputError
from liquidity_regime.core.files import write_texts

if TYPE_CHECKING:
    from liquidity_regime.feeds.day import MarketDay
    from liquidity_regime.study.config import Config
    from liquidity_regime.study.results import Results

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG.yaml", readable=False)]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the results to.")]
DataOverride = Annotated[
    list[Path] | None,
    typer.Option("--data", metavar="DATA...", help="Replaces the config's data.", readable=False),
]
MoreData = Annotated[list[Path] | None, typer.Argument(metavar="", hidden=True, readable=False)]
Jobs = Annotated[
    int | None, typer.Option(min=1, max=256, help="Worker processes. By default, one per core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]


def data_paths(
    data: list[Path] | None, more: list[Path] | None, option: str = "--data"
) -> list[Path]:
    """Everything after `option`, which the parser splits into an option and arguments."""
    if more and not data:
        raise InputError(f"{more[0]} is one argument too many. Put {option} before market data.")
    return (data or []) + (more or [])


def date_option(name: str, text: str | None) -> dt.date | None:
    """A date from the command line."""
    try:
        return dt.date.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f"Cannot read {name} {text}. Write it like 2014-11-12.") from None


def load_days(config: "Config", path: Path, data: list[Path]) -> "Sequence[MarketDay]":
    """The days of `data`, or else of the config at `path`."""
    if config.data.synthetic and not data:
        return config.data.synthetic.generate()
    paths = data or [path.parent / each.expanduser() for each in config.data.paths]
    if not paths:
        raise InputError(f"{path} names no market data. Pass --data, or set data.paths.")
    return options.load_days(paths, config.data)


def compare(
    path: Path,
    out: Path,
    data: list[Path],
    first: dt.date | None,
    *,
    jobs: int | None,
    scheduler: str | None,
) -> "Results":
    """Run the comparison at `path`, and write its files."""
    from liquidity_regime.core.yaml_config import load_config
    from liquidity_regime.study.backtest import run_backtest
    from liquidity_regime.study.config import Config
    from liquidity_regime.study.jobs import warm_up
    from liquidity_regime.study.store import Store
    from liquidity_regime.study.workers import Workers

    config = load_config(path, Config)
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out} is a file. Name a folder.")
    with Workers(Store(out / "cache"), jobs, scheduler) as workers:
        workers.warm_up(warm_up)
        days = load_days(config, path, data)
        with console.progress() as workers.progress:
            results = run_backtest(config, days, path.parent, workers, first)
    if workers.reused:
        console.err.print(f"Reused {workers.reused} finished jobs from {out / 'cache'}.")
    save(results, out)
    return results


def save(results: "Results", out: Path) -> None:
    """Write the report and the tables."""
    from liquidity_regime.report.backtest import backtest_report

    write_texts(out, results.files() | {"report.html": backtest_report(results)})


def show(summary: dict[str, Any], out: Path, *, as_json: bool = False) -> None:
    """Print the cost table, the verdicts and the caveats."""
    from liquidity_regime.report import verdicts

    if as_json:
        print(json.dumps(summary))
        return
    kind = "synthetic " if summary["synthetic"] else ""
    parents = max((row["parents"] for row in summary["strategies"].values()), default=0)
    count = f", {parents:,} parents each"
    table = Table(
        title=f"Cost in bps of the arrival mid, {kind}{summary['symbol']}{count}",
        box=box.SIMPLE,
        pad_edge=False,
        collapse_padding=True,
    )
    table.add_column("strategy", overflow="fold")
    for heading in ("cost", "95% interval", "by value", "deviation", "passive", "filled"):
        table.add_column(heading, justify="right", no_wrap=True)
    for name, row in summary["strategies"].items():
        cost = row["shortfall_bps"]
        table.add_row(
            name,
            f"{cost['mean']:.2f}",
            "-" if cost["low"] is None else f"{cost['low']:.2f} to {cost['high']:.2f}",
            f"{row['weighted_shortfall_bps']['mean']:.2f}",
            "-" if row["deviation_bps"] is None else f"{row['deviation_bps']:.2f}",
            f"{row['passive_share'] or 0:.0%}",
            f"{row['filled_share']:.1%}",
        )
    console.out.print(table if table.rows else "No parent order ran.", soft_wrap=False)
    leading = verdicts.headlines(summary)
    for question, each in leading.items():
        console.out.print(f"{question}: {each['verdict']}\n  {verdicts.in_money(each)}")
    for each in [*summary["comparisons"], *summary.get("placebo_checks", ())]:
        if each not in leading.values():
            console.out.print(each["verdict"])
    if summary["sensitivity"]:
        for case in verdicts.cases(summary)[1:]:
            costs = (f"{name} {case['shortfall_bps'][name]:z.2f}" for name in case["ranking"])
            console.out.print(f"\nWith {case['name']}\n  Cheapest first: {', '.join(costs)}")
            for label, text in verdicts.leading_differences(case).items():
                console.out.print(f"  {label}: {text}")
        console.out.print()
    for caveat in summary["caveats"]:
        console.out.print(f"Note: {caveat}")
    console.out.print(f"\nReport: {out / 'report.html'}")
