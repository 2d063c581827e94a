"""A run of each symbol that a blotter or an export of fills names, with one report on top.

The caller says how one symbol is run, and this does the rest::

    def run_one(part: SymbolData, folder: Path) -> Results:
        own = replace(run, data=part.data, reading=reading | {"symbol": part.symbol}, out=folder)
        return own.results()  # which saves that symbol's report and tables

    if matches := find_symbols(symbols_of_fills(path), given_config, data):
        several = run_several(matches, run_one, out, headline=first_line, against="actual")
        several.save(out)
        print(several_text(several.total.summary))

`find_symbols` gives None where one ordinary run will do. `cli.comparing.show` prints either kind of
summary, and `SeveralResult` in `api.backtesting` is the result for Python.
"""

import itertools
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from liquidity_regime.api.setup import GivenConfig
from liquidity_regime.core.errors import ExplainedError, InputError
from liquidity_regime.core.files import write_texts
from liquidity_regime.core.text import one_line
from liquidity_regime.feeds.files.frames import Data, as_list
from liquidity_regime.report.answer import answer
from liquidity_regime.report.several import several_report
from liquidity_regime.report.verdicts import Summary
from liquidity_regime.study.exports.matching import Matches, SymbolData, match_symbols
from liquidity_regime.study.results import Results
from liquidity_regime.study.several import join_results

_MOST_ERRORS = 3


@dataclass(frozen=True)
class Several:
    """The results of each symbol that could be run, and their `total`."""

    by_symbol: dict[str, Results]
    total: Results

    def save(self, out: Path) -> None:
        """Write the report, the summary and the joint tables. The symbols' runs write their own."""
        write_texts(out, self.total.files() | {"report.html": several_report(self.total.summary)})


def find_symbols(
    names: Collection[str], given_config: GivenConfig, data: Data | None
) -> Matches | None:
    """The data for each of `names`, in `data` or else in the config's.

    It is None if there is only one name, if the data is of one instrument, or if one was picked.
    `data` is read here, so it must not be an iterator that is needed again.
    """
    options = given_config.config.data
    is_synthetic = data is None and options.synthetic
    if options.symbol or is_synthetic or len({name.upper() for name in names}) < 2:
        return None
    parts = as_list(given_config.data_paths if data is None else data)
    return match_symbols(names, parts, options)


def run_several(
    matches: Matches,
    run_one: Callable[[SymbolData, Path], Results],
    out: Path,
    *,
    note: Callable[[str], None] = lambda _: None,
    headline: Callable[[Summary], str] | None = None,
    against: str | None = None,
) -> Several:
    """Run each symbol in a folder of its own below `out`. One that fails is named and left out.

    Parameters
    ----------
    note
        It is told which symbol's turn it is, and of each failure.
    headline
        Words a first line from the total's summary, to stand above the advice on strategies.
    against
        The strategy that the subject is compared with in each row, and in the summary's
        `comparison`. By default, the advised strategy is compared with TWAP.
    """
    folders = _folder_names(part.symbol for part in matches.found)
    for sentence in (*matches.assumed, *matches.unused):
        note(sentence)
    by_symbol = {}
    errors: dict[str, ExplainedError] = {}
    for number, part in enumerate(matches.found, 1):
        note(f"{one_line(part.symbol)}, symbol {number} of {len(matches.found)}")
        try:
            by_symbol[part.symbol] = _with_parents(run_one(part, out / folders[part.symbol]))
        except ExplainedError as error:
            note(f"{one_line(part.symbol)} is left out: {error}")
            errors[part.symbol] = error
    left_out = {symbol: str(error) for symbol, error in errors.items()} | matches.left_out
    if not by_symbol:
        raise _none_ran(errors, matches.left_out)
    total = join_results(by_symbol, folders, replace(matches, left_out=left_out), against)
    lines = [headline(total.summary)] if headline else []
    summary = total.summary | {"answer": [*lines, *answer(total.summary)]}
    return Several(by_symbol, replace(total, summary=summary))


def _with_parents(results: Results) -> Results:
    if not len(results.orders):
        raise InputError("None of its orders could be priced.", "Its own report says why.")
    return results


def _none_ran(errors: dict[str, ExplainedError], unmatched: dict[str, str]) -> ExplainedError:
    causes = {symbol: error.cause for symbol, error in errors.items()} | unmatched
    told = [f"{one_line(symbol)}: {cause}" for symbol, cause in causes.items()][:_MOST_ERRORS]
    first = next(iter(errors.values()), InputError("", "Pick one with --symbol."))
    return type(first)(" ".join(["No symbol could be run.", *told]), first.remedy)


def _folder_names(symbols: Iterable[str]) -> dict[str, str]:
    """A name for each symbol's folder that is safe, and that differs in more than letter case."""
    taken = {"CACHE"}
    folders = {}
    for symbol in symbols:
        safe = re.sub(r"[^\w-]", "_", symbol)[:60]
        numbered = (f"{safe}-{k}" for k in itertools.count(2))
        names = itertools.chain([safe], numbered)
        folders[symbol] = next(name for name in names if name.upper() not in taken)
        taken.add(folders[symbol].upper())
    return folders
