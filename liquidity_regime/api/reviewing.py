"""A review of the user's own fills, from Python."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from liquidity_regime.api.backtesting import (
    BacktestResult,
    RunDisplay,
    SeveralResult,
    save_results,
    work_folder,
)
from liquidity_regime.api.setup import (
    BlotterLike,
    ConfigLike,
    GivenBlotter,
    GivenConfig,
    blotter_path,
    read_given_config,
    set_up,
)
from liquidity_regime.api.several import find_symbols, run_several
from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.files.frames import Data, as_list
from liquidity_regime.feeds.known_terms import terms_of
from liquidity_regime.paper.record import CLEAN_UP_S, JOURNAL, PaperFolder
from liquidity_regime.report.answer import answer
from liquidity_regime.study.config.sections import OrderSettings
from liquidity_regime.study.config.writing import commented, relocated, save_beside_others
from liquidity_regime.study.exports.fill_layouts import OURS
from liquidity_regime.study.exports.fills import read_fills, symbols_of_fills
from liquidity_regime.study.exports.matching import SymbolData
from liquidity_regime.study.planning.blotter import read_blotter
from liquidity_regime.study.results import Results, amended
from liquidity_regime.study.review.by_fills import GAP_S
from liquidity_regime.study.review.locating import locate
from liquidity_regime.study.review.record import ACTUAL, TradingRecord
from liquidity_regime.study.review.reviewing import Review
from liquidity_regime.study.review.total import reviewed_total
from liquidity_regime.study.running.compiling import compile_ahead
from liquidity_regime.study.running.result_cache import ResultCache
from liquidity_regime.study.running.workers import Workers

_HEADING = "What `review` chose for these fills. Edit it, and pass it to the same command."
_WRITTEN = ("fills.csv", "orders.csv", "children.csv", "signals.csv", "left_out.csv")
_LONGEST_S = 366 * 86_400


def review(
    config: ConfigLike | None = None,
    *,
    fills: BlotterLike,
    data: Data | None = None,
    out: str | os.PathLike[str] | None = None,
    orders: BlotterLike | None = None,
    fills_columns: Mapping[str, str] | None = None,
    fills_sheet: str | None = None,
    fills_strategy: str | None = None,
    fills_shift_s: float | None = None,
    fills_gap_s: float = GAP_S,
    orders_columns: Mapping[str, str] | None = None,
    orders_sheet: str | None = None,
    jobs: int = 1,
    **options: Any,
) -> BacktestResult:
    """Price your own fills, and replay their parents through the line-up.

    The result is a backtest's, in which your fills are the strategy ``actual``.

    Parameters
    ----------
    config, data, out, jobs, options
        As in `backtest`. A paper run brings its own config and data.
    fills
        A broker's export as a path or a DataFrame, a Nautilus catalog, or a paper run's folder.
    orders, orders_columns, orders_sheet
        The blotter of the parents. Without one they are made up from the fills.
    fills_columns, fills_sheet, fills_strategy
        The export's own title for some of our columns, like ``{"price": "Avg Px"}``, the sheet of a
        workbook, and the strategy whose fills to take.
    fills_shift_s
        Seconds to add to the fills' times, if their zone or their clock is wrong.
    fills_gap_s
        Fills with no order id are one parent until their side pauses for this long.
    """
    with work_folder(out) as folder, work_folder(None) as scratch:
        path = blotter_path(fills, scratch)
        if path is None:
            raise InputError("There are no fills to review.", "Pass a path or a DataFrame.")
        if isinstance(fills, pd.DataFrame):
            path = path.rename(path.with_stem("fills"))
        given = GivenFills(
            path, fills_columns, fills_sheet, fills_strategy, fills_shift_s, fills_gap_s
        )
        blotter = GivenBlotter(blotter_path(orders, folder), orders_columns, orders_sheet)
        run = ReviewRun(config, data, given, blotter, options, folder, RunDisplay())
        return run.result(jobs, saves=out is not None)


@dataclass(frozen=True)
class GivenFills:
    """What the caller says about the fills."""

    path: Path
    columns: Mapping[str, str] | None = None
    sheet: str | None = None
    strategy: str | None = None
    shift_s: float | None = None
    gap_s: float = GAP_S

    def __post_init__(self) -> None:
        if not math.fabs(self.shift_s or 0) <= _LONGEST_S:
            raise InputError(f"Cannot shift by {self.shift_s}.", "Give --fills-shift in seconds.")
        if not 0 <= self.gap_s <= _LONGEST_S:
            raise InputError(f"Cannot use a gap of {self.gap_s}.", "Give --fills-gap in seconds.")

    @property
    def is_paper(self) -> bool:
        return (self.path / JOURNAL).is_file()


@dataclass(frozen=True)
class ReviewRun:
    """The steps of a review, which the function and the command share."""

    config: ConfigLike | None
    data: Data | None
    fills: GivenFills
    blotter: GivenBlotter
    reading: Mapping[str, Any]
    out: Path
    display: RunDisplay

    def result(self, jobs: int | None, *, saves: bool = True) -> BacktestResult:
        """Review the data's one instrument, or else each symbol of the fills that it holds."""
        self._check_paths()
        fills = self.fills
        given_config = read_given_config(self.config, self.blotter, self.reading)
        data = as_list(self.data) if isinstance(self.data, Iterator) else self.data
        names = [] if fills.is_paper else symbols_of_fills(fills.path, fills.columns, fills.sheet)
        if (matches := find_symbols(names, given_config, data)) is None:
            return BacktestResult(*replace(self, data=data)._results(jobs, saves=saves))
        symbols = {}

        def review_one(part: SymbolData, out: Path) -> Results:
            reading = {**self.reading, "symbol": part.symbol}
            own = replace(self, data=part.data, reading=reading, out=out)
            results, keys = own._results(jobs, saves=saves)
            symbols[part.symbol] = BacktestResult(results, keys)
            return results

        several = run_several(matches, review_one, self.out, note=self.display.note, against=ACTUAL)
        total = reviewed_total(several.by_symbol, several.total)
        total = replace(total, summary=amended(total.summary, {"answer": answer(total.summary)}))
        if saves:
            replace(several, total=total).save(self.out)
        keys = relocated(given_config.keys, given_config.folder, Path())
        return SeveralResult(total, keys, symbols)

    def _results(self, jobs: int | None, *, saves: bool) -> tuple[Results, dict[str, Any]]:
        display = self.display
        paper = PaperFolder(self.fills.path) if self.fills.is_paper else None
        given = self._given_config(paper)
        data = paper.feed if paper and self.data is None else self.data
        if data is None and not (given.data_paths or given.config.data.synthetic):
            raise InputError("A review needs the market's data of those days.", "Pass --data.")
        with Workers(ResultCache(self.out / "cache"), jobs) as workers:
            workers.warm_up(compile_ahead)
            with display.progress() as progress:
                # As a whole config, since the parents that settle its choices are not yet known.
                whole = replace(given, is_whole=True)
                days = set_up(whole, data, progress=progress, tell=display.note).days
            config = given.config.model_copy(update={"orders": self._orders(given, paper)})
            record = paper.record(terms_of(days[0])) if paper else self._record(given, days)
            located = locate(record, days, self.fills.shift_s)
            study = Review(located, config, given.keys, self.fills.gap_s, is_whole=given.is_whole)
            if saves and not given.is_whole and study.choices:
                self._save_config(study, given.folder)
            with display.progress() as workers.progress:
                results = study.results(given.folder, workers)
        if saves:
            save_results(results, self.out)
        return results, relocated(study.keys, given.folder, Path())

    def _given_config(self, paper: PaperFolder | None) -> GivenConfig:
        if paper and self.config is None:
            given = read_given_config(paper.keys(), None, self.reading)
            return replace(given, folder=paper.config_folder, is_whole=True)
        return read_given_config(self.config, self.blotter, self.reading)

    def _orders(self, given: GivenConfig, paper: PaperFolder | None) -> OrderSettings:
        """The parents come from a file. Of a config's own orders, only the clean-up counts."""
        own = given.config.orders
        clean_up_s = own.clean_up_ns / SECOND_NS if "orders" in given.keys else None
        return OrderSettings(
            file=own.file or Path(self.fills.path.name),
            clean_up_s=CLEAN_UP_S if paper else clean_up_s,
        )

    def _record(self, given: GivenConfig, days: Sequence[MarketDay]) -> TradingRecord:
        fills = self.fills
        export = read_fills(fills.path, days, fills.columns, fills.sheet, fills.strategy)
        blotter = read_blotter(given.config.orders, given.folder, days)
        record = TradingRecord(
            export.fills, export.resolution_ns, blotter.parents, [*export.notes, *blotter.notes]
        )
        if export.layout != OURS:
            return record
        return replace(record, is_simulated=export.strategy != ACTUAL, worked_by=export.strategy)

    def _check_paths(self) -> None:
        if self.out.exists() and not self.out.is_dir():
            raise InputError(f"--out {self.out} is a file.", "Name a folder.")
        written = {path.resolve() for path in (self.out, *(self.out / name for name in _WRITTEN))}
        for path in (self.fills.path, self.blotter.file):
            if path and path.resolve() in written:
                raise InputError(f"The review would write over {path}.", "Use another --out.")
        if self.fills.is_paper and self.blotter.file:
            raise InputError("A paper run's journal has its own orders.", "Remove --orders.")

    def _save_config(self, study: Review, folder: Path) -> None:
        reasons = {choice.key: choice.reason for choice in study.choices}
        text = commented(relocated(study.keys, folder, self.out), _HEADING, reasons)
        path = save_beside_others(self.out, "config.yaml", text)
        self.display.note(f"Chosen for these fills, and saved for you to edit: {path}")
