"""A whole day's sweeps at once."""

from pathlib import Path

import numpy as np

from liquidity_regime.core.arrays import Records
from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.pipeline.derived import derived_folder
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.events import EVENT, WINDOW, Events
from liquidity_regime.trades_through.extractor import FINDING, PAUSE, RESUME, SWEEP, Extractor

_FILE = "sweeps.npz"


def resolve(
    definition: Definition, *, has_trades: bool, tick_size: float, has_book: bool = True
) -> Definition:
    """Settle the choices that a definition leaves to the data."""
    source = definition.source
    if source == "auto":
        source = "trades-alone" if not has_book else "trades" if has_trades else "book"
    tick = (definition.tick_size or tick_size) if definition.depth == "ticks" else None
    return definition.model_copy(update={"source": source, "tick_size": tick})


def suited_to(day: MarketDay, definition: Definition) -> Definition:
    """Resolve a definition for a day, and let the day's facts replace its defaults."""
    facts = facts_of(day)
    needed = {"stale_after_s": facts.stale_after_s, "clock_slack_ms": facts.clock_slack_ms}
    given = definition.model_fields_set
    update = {name: value for name, value in needed.items() if value and name not in given}
    return resolve(
        definition.model_copy(update=update),
        has_trades=day.has_trades,
        tick_size=float(day.instrument.tick_size),
        has_book=facts.has_book,
    )


def extract(day: MarketDay, definition: Definition | None = None) -> Events:
    """The sweeps inside a day's session."""
    return extract_with_outages(day, definition)[0]


def extract_with_outages(day: MarketDay, definition: Definition | None) -> tuple[Events, int]:
    """The same, and how often the trades stopped while the book went on."""
    definition = suited_to(day, definition or Definition())
    if definition.reads_book and not facts_of(day).has_book:
        raise InputError(
            f"{day.instrument.symbol} on {day.session.day} has trades but no order book, and the "
            f"sweeps are defined by the source `{definition.source}`, which needs one.",
            "Add the day's book, or extract and fit with the source `trades-alone`.",
        )
    if definition.source != "book" and not day.has_trades:
        raise InputError(
            f"{day.instrument.symbol} on {day.session.day} has no trades, but the sweeps are "
            "defined by trades.",
            "Add the day's trades, or extract and fit with the source `book`.",
        )
    findings, bars, outages = (
        _find_once(day, definition) if isinstance(day, DecodedDay) else _find(day, definition)
    )
    sweeps, starts, ends = (findings[findings["kind"] == kind] for kind in (SWEEP, RESUME, PAUSE))

    rows = np.zeros(len(sweeps), EVENT)
    windows = np.zeros(len(starts), WINDOW)
    for name in EVENT.names or ():
        rows[name] = sweeps[name]
    for edge, marks in (("start", starts), ("end", ends)):
        windows[f"{edge}_ns"] = marks["ts_ns"]
        windows[f"{edge}_known_ns"] = marks["known_ns"]
    symbol = day.instrument.symbol
    events = Events(rows, windows, day.session.hours, definition, symbol, bars)
    return events.between(day.session.open_ns, day.session.close_ns), outages


def _find(day: MarketDay, definition: Definition) -> tuple[Records, Records, int]:
    """The day's findings, its bars, and the number of outages of its trades."""
    extractor = Extractor(definition)
    parts = []
    bars = [extractor.bars]
    for tape in day.tapes():
        parts.append(np.array(extractor.feed(tape), FINDING))
        bars.append(extractor.bars)
    parts.append(np.array(extractor.finish(), FINDING))
    return np.concatenate(parts), np.concatenate(bars), extractor.trade_outages


def _find_once(day: DecodedDay, definition: Definition) -> tuple[Records, Records, int]:
    def write(folder: Path) -> None:
        findings, bars, outages = _find(day, definition)
        np.savez(folder / _FILE, findings=findings, bars=bars, outages=outages)

    folder = day.scratch.folder / derived_folder(day, "sweeps", definition, write)
    with np.load(folder / _FILE, allow_pickle=False) as found:
        return found["findings"], found["bars"], int(found["outages"])
