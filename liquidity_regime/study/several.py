"""The results of several symbols, joined into one with a row for each and a total."""

import json
from collections.abc import Iterator, Mapping, Sequence
from statistics import median_low
from typing import Any

import pandas as pd

from liquidity_regime.core.fingerprints import versions
from liquidity_regime.costs.comparison import Race, compare
from liquidity_regime.costs.conduct import describe
from liquidity_regime.costs.totals import pooled
from liquidity_regime.feeds.pipeline.context import listing
from liquidity_regime.study.advice import Advice, advise, cases, lost_leads, reversals
from liquidity_regime.study.config import Config
from liquidity_regime.study.exports.matching import Matches
from liquidity_regime.study.exports.symbols import is_about_other_instruments
from liquidity_regime.study.results import Results

FORMAT_VERSION = 1

_MOST_NAMED = 3
_SIZED_KEYS = ("by_quantity", "participation")  # these mean nothing across instruments
_WEIGHTED_KEYS = ("weighted_shortfall_bps", "weighted_difference_bps")


def join_results(
    by_symbol: Mapping[str, Results],
    folders: Mapping[str, str],
    matches: Matches,
    against: str | None = None,
) -> Results:
    """Every symbol's tables with a column `symbol`, and a summary of their total.

    That has the keys of one symbol's summary where they apply. Its `symbols` has a row for each,
    which compares the subject with `against`, or else the advised strategy with its plainest rival.
    """
    first = next(iter(by_symbol.values()))
    config = _config_of(first)
    currencies = {symbol: _currency(each) for symbol, each in by_symbol.items()}
    currency = next(iter(currencies.values())) if len(set(currencies.values())) == 1 else None
    by_value = currency is not None
    orders = pooled({symbol: each.orders for symbol, each in by_symbol.items()}, by_value=by_value)
    scenarios = {
        name: pooled({s: each.scenarios[name] for s, each in by_symbol.items()}, by_value=by_value)
        for name in first.scenarios
        if all(len(each.scenarios.get(name, ())) for each in by_symbol.values())
    }
    advice = advise(config, orders)
    all_cases = cases(config, scenarios, advice)
    subject = first.summary["subject"]
    pair = (subject, against) if against else _advised_pair(advice)
    marks_s = [each.summary["mark_s"] for each in by_symbol.values()]
    of_symbols = list(_caveats_of_symbols(by_symbol))
    caveats = [  # what matters most comes first, since the answer has room for one
        *_left_out_caveats(matches.left_out),
        *matches.unused,
        *reversals(all_cases),
        *of_symbols[:1],
        *lost_leads(all_cases, advice),
        *_money_caveats(currencies),
        *of_symbols[1:],
        *_mark_caveats(marks_s),
        *matches.assumed,
    ]
    summary = {
        "format_version": FORMAT_VERSION,
        "symbol": _name(list(by_symbol)),
        "synthetic": all(each.summary["synthetic"] for each in by_symbol.values()),
        "terms": {"multiplier": None, "currency": currency, "inverse": None},
        "subject": subject,
        "symbols": [
            _row(symbol, each, folders[symbol], pair) for symbol, each in by_symbol.items()
        ],
        "symbols_left_out": matches.left_out,
        "comparison": compare(orders, *pair) if pair else None,
        "comparisons": Race(orders).compare_all(subject, config.roles),
        "strategies": describe(orders),
        "advice": advice,
        "sensitivity": all_cases,
        "caveats": caveats,
        "mark_s": median_low(marks_s),
        "versions": versions(),
    }
    summary = _plain(summary, by_value=by_value)
    is_one_zone = len({each.tz for each in by_symbol.values()}) == 1
    days = first.days if is_one_zone else []  # they give the tables' times their zone
    names = [name for name, value in vars(first).items() if isinstance(value, pd.DataFrame)]
    tables: dict[str, Any] = {name: _stacked(by_symbol, name) for name in names}
    return Results(summary=summary, days=days, **tables)


def _config_of(results: Results) -> Config:
    """The line-up, and the assumptions whose cases are shown, are the same for every symbol."""
    config = Config.model_validate(results.summary["config"])
    if all(case["shown"] for case in results.summary["sensitivity"]):
        return config
    asked = config.sensitivity.model_dump(exclude={"impact_bps"})  # as if it had not been set
    return config.model_copy(update={"sensitivity": type(config.sensitivity)(**asked)})


def _currency(results: Results) -> str | None:
    """The currency of the parents' worth, or None if that is not known."""
    is_known = "value" in results.orders and results.orders["value"].notna().all()
    return results.summary["terms"]["currency"] if is_known else None


def _advised_pair(advice: Advice | None) -> tuple[str, str] | None:
    if not advice:
        return None
    return advice["strategy"], (advice["against_twap"] or advice["against_runner_up"])["against"]


def _name(symbols: Sequence[str]) -> str:
    if len(symbols) > _MOST_NAMED:
        return f"{len(symbols)} symbols together"
    *others, last = symbols
    return f"{', '.join(others)} and {last} together" if others else last


def _row(
    symbol: str, results: Results, folder: str, pair: tuple[str, str] | None
) -> dict[str, Any]:
    own = results.summary
    return {
        "symbol": symbol,
        "folder": folder,
        "terms": own["terms"],
        "days": int(results.orders["day"].nunique()),
        "strategies": own["strategies"],
        "comparison": compare(results.orders, *pair) if pair else None,
        "advice": own["advice"],
    }


def _left_out_caveats(left_out: Mapping[str, str]) -> Iterator[str]:
    if left_out:
        yield f"The total leaves out {listing(set(left_out))}, which could not be run."


def _money_caveats(currencies: Mapping[str, str | None]) -> Iterator[str]:
    alike = "so the total counts every parent alike, whatever its worth"
    known = {currency for currency in currencies.values() if currency}
    if unknown := {symbol for symbol, currency in currencies.items() if not currency}:
        yield f"What a unit of {listing(unknown)} is worth in money is not known, {alike}."
    elif len(known) > 1:
        yield f"The symbols are in several currencies ({listing(known)}), {alike}."


def _caveats_of_symbols(by_symbol: Mapping[str, Results]) -> Iterator[str]:
    """Each caveat once, after its symbols unless it is true of all. Their first ones come first."""
    symbols_of: dict[str, list[str]] = {}
    ranks: dict[str, int] = {}
    for symbol, results in by_symbol.items():
        own = [each for each in results.summary["caveats"] if not is_about_other_instruments(each)]
        for rank, caveat in enumerate(own):
            symbols_of.setdefault(caveat, []).append(symbol)
            ranks[caveat] = min(rank, ranks.get(caveat, rank))
    for caveat in sorted(ranks, key=ranks.__getitem__):
        symbols = symbols_of[caveat]
        is_of_all = len(symbols) == len(by_symbol)
        yield caveat if is_of_all else f"{listing(symbols, _MOST_NAMED)}: {caveat}"


def _mark_caveats(marks_s: Sequence[float]) -> Iterator[str]:
    if min(marks_s) != max(marks_s):
        yield (
            f"Each symbol's marked cost reads the mid at a delay of its own, from {min(marks_s):g} "
            f"to {max(marks_s):g} s after a fill."
        )


def _plain(summary: dict[str, Any], *, by_value: bool) -> dict[str, Any]:
    """With null for NaN, and for each figure of the total that its weights cannot support."""

    def cleaned(value: Any) -> Any:
        if isinstance(value, list):
            return [cleaned(each) for each in value]
        if not isinstance(value, dict):
            return value
        kept = {key: cleaned(each) for key, each in value.items() if key not in _SIZED_KEYS}
        return kept if by_value else kept | {key: None for key in _WEIGHTED_KEYS if key in kept}

    plain: dict[str, Any] = json.loads(json.dumps(summary), parse_constant=lambda _: None)
    totals = ("comparison", "comparisons", "strategies", "advice", "sensitivity")
    return plain | {key: cleaned(plain[key]) for key in totals}


def _stacked(by_symbol: Mapping[str, Results], name: str) -> pd.DataFrame:
    tables: dict[str, pd.DataFrame] = {
        symbol: getattr(results, name) for symbol, results in by_symbol.items()
    }
    # An empty table has no types, and would turn the others' nanoseconds into objects.
    filled = {symbol: table for symbol, table in tables.items() if len(table)} or tables
    if not any(len(table.columns) for table in filled.values()):
        return pd.DataFrame()
    return pd.concat(filled, names=["symbol"]).reset_index("symbol").reset_index(drop=True)
