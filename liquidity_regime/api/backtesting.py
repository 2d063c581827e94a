"""A backtest from Python, and its result."""

import datetime as dt
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from liquidity_regime.api.setup import (
    BacktestSetup,
    BlotterLike,
    ConfigLike,
    DateLike,
    GivenBlotter,
    as_date,
    blotter_path,
    read_given_config,
    set_up,
)
from liquidity_regime.api.several import find_symbols, run_several
from liquidity_regime.core.errors import InputError
from liquidity_regime.core.files import write_text, write_texts
from liquidity_regime.core.timestamps import with_times
from liquidity_regime.feeds.decoder import OnProgress
from liquidity_regime.feeds.files.frames import Data, as_list
from liquidity_regime.pages.page import Figure, themed
from liquidity_regime.report import backtest_figures
from liquidity_regime.report.backtest import backtest_report, backtest_view
from liquidity_regime.report.backtest_text import backtest_text
from liquidity_regime.report.parents import parent_figures
from liquidity_regime.report.several import several_report, several_text, several_view
from liquidity_regime.study.backtest import run_backtest
from liquidity_regime.study.config.writing import commented, relocated, save_beside_others
from liquidity_regime.study.exports.matching import SymbolData
from liquidity_regime.study.planning.blotter import symbols_of_blotter
from liquidity_regime.study.results import Results
from liquidity_regime.study.running.compiling import compile_ahead
from liquidity_regime.study.running.result_cache import ResultCache
from liquidity_regime.study.running.workers import Workers

_HEADING = (
    "What `backtest` chose for this data. Edit it, and run it with "
    "`liquidity-regime backtest THIS_FILE --out DIR`."
)


class BacktestResult:
    """What a backtest found. A notebook shows it as the verdict and a table of costs.

    Attributes
    ----------
    orders
        A row for each parent order of each strategy, with its cost in `shortfall_bps` and
        `marked_cost_bps`. This table and the next two have a blotter's `order_id`.
    fills
        A row for each fill, with the reason that its order was sent for.
    children
        A row for each order that the strategy under test sent.
    signals
        A row for each change of regime.
    comparisons
        A row for each strategy that the subject was compared with. It has the difference in
        shortfall with its 95% interval, and the `finding`: ``cheaper``, ``dearer``, ``none`` or
        ``too few``. That rests on the `measure`, whose figures are in the ``judged`` columns.
    config
        The settings that were given or chosen, as a dict that `backtest` takes.
    details
        Every figure, as in ``summary.json``.
    symbols
        Where several symbols were run, each one's own result. The tables above then have a column
        `symbol`, the comparisons are of the total, and `config` has only what was given. With one
        symbol it is empty.
    """

    def __init__(self, results: Results, config: Mapping[str, Any]) -> None:
        self._results = results
        self.config = dict(config)
        self.details = results.summary
        self.symbols: dict[str, BacktestResult] = {}
        self.orders, self.fills, self.children, self.signals = (
            with_times(table, results.tz)
            for table in (results.orders, results.fills, results.children, results.signals)
        )
        self.comparisons = pd.DataFrame(
            {key: each[key] for key in ("strategy", "against", "role", "finding")}
            | {"difference_bps": each["difference_bps"]["mean"]}
            | {f"{end}_bps": each["difference_bps"][end] for end in ("low", "high")}
            | {"measure": each["judged"]["measure"]}
            | {
                f"judged_{name}_bps": each["judged"]["difference_bps"][key]
                for name, key in (("difference", "mean"), ("low", "low"), ("high", "high"))
            }
            for each in results.summary["comparisons"]
        )

    def __repr__(self) -> str:
        return f"BacktestResult({self.details['symbol']!r}, {len(self.orders):,} orders)"

    def _repr_html_(self) -> str:
        return backtest_view(self._results)

    def summary(self) -> str:
        """The answer, the costs and the main caveats, as the command prints them."""
        return backtest_text(self.details)

    def plot(self) -> Figure:
        """A Plotly figure of what the subject saved against each other strategy."""
        if comparisons := self.details["comparisons"]:
            return themed(backtest_figures.savings(comparisons))
        return themed(backtest_figures.costs(self.details["strategies"]))

    def plot_parent(self, row: int) -> Figure:
        """A Plotly figure of the parent in that row of `orders`: prices, progress and signal."""
        self._check_row(row)
        return themed(parent_figures(self._results, [row])[0])

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write the whole report as one HTML file, which works offline."""
        write_text(Path(path), backtest_report(self._results))

    def _check_row(self, row: int) -> None:
        if row not in self.orders.index:
            raise InputError(f"There is no row {row}.", "Pass a label from the index of `orders`.")


class SeveralResult(BacktestResult):
    """The result of several symbols, which shows a row for each and their total."""

    def __init__(
        self, total: Results, config: Mapping[str, Any], symbols: Mapping[str, BacktestResult]
    ) -> None:
        super().__init__(total, config)
        self.symbols = dict(symbols)

    def _repr_html_(self) -> str:
        return several_view(self.details)

    def summary(self) -> str:
        return several_text(self.details)

    def plot_parent(self, row: int) -> Figure:
        self._check_row(row)
        symbols = self.orders["symbol"]
        own = self.symbols[symbols[row]]
        earlier = int((symbols.iloc[:row] == symbols[row]).sum())
        return own.plot_parent(own.orders.index[earlier])

    def save_report(self, path: str | os.PathLike[str]) -> None:
        write_text(Path(path), several_report(self.details))


def backtest(
    config: ConfigLike | None = None,
    *,
    data: Data | None = None,
    out: str | os.PathLike[str] | None = None,
    orders: BlotterLike | None = None,
    orders_columns: Mapping[str, str] | None = None,
    orders_sheet: str | None = None,
    first: DateLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **options: Any,
) -> BacktestResult:
    """Compare the cost of execution strategies on historical books.

    With no config, or with one that has no `orders`, the data decides what is not set: the
    parents, the latency, the reference and the strategies. The result's `config` has the choices.

    Parameters
    ----------
    config
        The path of a YAML config, or its keys as a dict.
    data
        Files, folders, zip archives or DataFrames of market data, in place of the config's.
    out
        A folder for the report, the tables and the finished work. By default nothing is kept.
    orders
        A blotter of your own parents, as a path or a DataFrame, in place of the config's orders.
        If it and the data have several symbols, each is run, and the result has their total.
    orders_columns, orders_sheet
        The blotter's own title for some of our columns, like ``{"quantity": "Ordered"}``, and the
        sheet of a workbook that holds it.
    first
        The first day to trade. Earlier days serve only as reference.
    jobs, scheduler
        The number of processes, or the address of a Dask scheduler. A script that asks for more
        than one process needs an ``if __name__ == "__main__"`` guard.
    options
        Reading options, such as ``symbol="ESH4"`` or ``session="10:00-14:45"``.
    """
    with work_folder(out) as folder:
        blotter = GivenBlotter(blotter_path(orders, folder), orders_columns, orders_sheet)
        run = BacktestRun(config, data, blotter, options, folder)
        return run.result(as_date("first", first), jobs, scheduler, saves=out is not None)


@contextmanager
def work_folder(out: str | os.PathLike[str] | None) -> Iterator[Path]:
    """The folder `out`, or else a temporary one."""
    if out is None:
        with tempfile.TemporaryDirectory(prefix="liquidity-regime-") as folder:
            yield Path(folder)
    else:
        yield Path(out).expanduser()


@dataclass(frozen=True)
class RunDisplay:
    """Where a run shows how it is going. By default that is nowhere.

    Attributes
    ----------
    progress
        Opens the bars for one phase of the work.
    note
        It is told about the data, the cache and the settings that were chosen.
    """

    progress: Callable[[], AbstractContextManager[OnProgress]] = lambda: nullcontext(
        lambda *_: None
    )
    note: Callable[[str], None] = lambda _: None


@dataclass(frozen=True)
class BacktestRun:
    """The steps of a backtest, which the function and the command share."""

    config: ConfigLike | None
    data: Data | None
    blotter: GivenBlotter | None
    reading: Mapping[str, Any]
    out: Path
    display: RunDisplay = RunDisplay()

    def result(
        self, first: dt.date | None, jobs: int | None, scheduler: str | None, *, saves: bool = True
    ) -> BacktestResult:
        """Run the data's one instrument, or else each symbol of the blotter that it holds."""
        self._check_out()
        given_config = read_given_config(self.config, self.blotter, self.reading)
        # An iterator could be read only once.
        data = as_list(self.data) if isinstance(self.data, Iterator) else self.data
        names = symbols_of_blotter(given_config.config.orders, given_config.folder)
        matches = find_symbols(names, given_config, data)
        if matches is None:
            run = replace(self, data=data)
            return BacktestResult(*run.results(first, jobs, scheduler, saves=saves))
        symbols = {}

        def run_one(part: SymbolData, out: Path) -> Results:
            reading = {**self.reading, "symbol": part.symbol}
            run = replace(self, data=part.data, reading=reading, out=out)
            results, keys = run.results(first, jobs, scheduler, saves=saves)
            symbols[part.symbol] = BacktestResult(results, keys)
            return results

        several = run_several(matches, run_one, self.out, note=self.display.note)
        if saves:
            several.save(self.out)
        keys = relocated(given_config.keys, given_config.folder, Path())
        return SeveralResult(several.total, keys, symbols)

    def results(
        self, first: dt.date | None, jobs: int | None, scheduler: str | None, *, saves: bool = True
    ) -> tuple[Results, dict[str, Any]]:
        """One instrument's results, and the config's keys with paths from the current folder."""
        given_config = read_given_config(self.config, self.blotter, self.reading)
        display = self.display
        self._check_out()
        with Workers(ResultCache(self.out / "cache"), jobs, scheduler) as workers:
            workers.warm_up(compile_ahead)
            with display.progress() as progress:
                setup = set_up(given_config, self.data, first, progress=progress, tell=display.note)
            if saves and not given_config.is_whole:
                self._save_config(setup, given_config.folder)
            with display.progress() as workers.progress:
                results = run_backtest(
                    setup.config, setup.days, given_config.folder, workers, first, setup.fee_caveats
                )
        if workers.reused:
            display.note(f"Reused {workers.reused} finished jobs from {self.out / 'cache'}.")
        chosen = {"chosen": [choice.reason for choice in setup.choices]}
        results = replace(results, summary=results.summary | chosen)
        if saves:
            save_results(results, self.out)
        return results, relocated(setup.keys, given_config.folder, Path())

    def _check_out(self) -> None:
        if self.out.exists() and not self.out.is_dir():
            raise InputError(f"--out {self.out} is a file.", "Name a folder.")

    def _save_config(self, setup: BacktestSetup, folder: Path) -> None:
        reasons = {choice.key: choice.reason for choice in setup.choices}
        text = commented(relocated(setup.keys, folder, self.out), _HEADING, reasons)
        path = save_beside_others(self.out, "config.yaml", text)
        self.display.note(f"Chosen for this data, and saved for you to edit: {path}")


def save_results(results: Results, out: Path) -> None:
    """Write the report and the tables."""
    write_texts(out, results.files() | {"report.html": backtest_report(results)})
