"""What `demo`, `backtest`, `tune` and `paper` share: options, loading and printing."""

import datetime as dt
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from liquidity_regime.cli import console
from liquidity_regime.core.errors import InputError

if TYPE_CHECKING:
    from liquidity_regime.api.backtesting import Onlooker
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
        raise InputError(
            f"{more[0]} is one argument too many.", f"Put {option} before market data."
        )
    return (data or []) + (more or [])


def onlooker(*, as_json: bool = False) -> "Onlooker":
    """The terminal, as a run's onlooker. With `as_json`, only the JSON goes to standard output."""
    from liquidity_regime.api.backtesting import Onlooker

    def chosen(text: str) -> None:
        (console.err if as_json else console.out).print(f"{text}\n")

    return Onlooker(console.progress, console.err.print, chosen)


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
    from liquidity_regime.api.backtesting import BacktestRun

    run = BacktestRun(path, data or None, None, {}, out, onlooker(as_json=True))
    return run.results(first, jobs, scheduler)[0]


def save(results: "Results", out: Path) -> None:
    """Write the report and the tables."""
    from liquidity_regime.api.backtesting import save_results

    save_results(results, out)


def show(summary: dict[str, Any], out: Path, *, as_json: bool = False) -> None:
    """Print the verdicts, the table of costs and the caveats."""
    from liquidity_regime.report.backtest_text import backtest_text

    if as_json:
        print(json.dumps(summary))
    else:
        console.out.print(f"{backtest_text(summary)}\n\nReport: {out / 'report.html'}")
