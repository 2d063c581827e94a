"""Market data in any supported format, as days."""

from collections.abc import Sequence
from dataclasses import replace

from liquidity_regime.core.user_cache import UserCache
from liquidity_regime.feeds.decoder import Decoder, OnProgress
from liquidity_regime.feeds.facts import limits_of
from liquidity_regime.feeds.files.source import Paths, find_sources
from liquidity_regime.feeds.formats import detect
from liquidity_regime.feeds.options import ReadOptions
from liquidity_regime.feeds.pipeline.context import ReadContext
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.pipeline.quality import Quality

_ODDS = 9  # the quotes must be this much against the trades' sides to overrule them


def read_days(
    paths: Paths, options: ReadOptions | None = None, progress: OnProgress | None = None
) -> list[DecodedDay]:
    """Read one instrument's market data as days, in date order.

    What it decodes is kept in the user's cache, where a later call finds it.

    Parameters
    ----------
    paths
        Files, folders or zip archives of one format.
    options
        What the data cannot say for itself, such as which of its instruments to read.
    progress
        Called with a stage's name, the files done and their total. Within a long day it is also
        called with that day's rows so far and an estimate of their total.

    Returns
    -------
    A `MarketDay` per session, each with a `quality` summary.

    Raises
    ------
    InputError
        If the data cannot be used. The message names the cause and the remedy.
    """
    context = ReadContext(options or ReadOptions())
    name, sources = detect(find_sources(paths), context)
    decoder = Decoder(name, sources, progress or (lambda *_: None), UserCache.configured())
    days = decoder.days(context)
    quality = sum((day.quality for day in days), Quality())
    if quality.sides_belied > max(_ODDS * quality.sides_borne_out, _ODDS):
        context.flips_sides = True
        context.note(
            f"The quotes show that {quality.sides_belied:,} of the trades name the resting order's "
            "side, and not the aggressor's. All sides were reversed."
        )
        days = decoder.days(context)
    return days


def describe_days(days: Sequence[DecodedDay], *, caveats: bool = True) -> str:
    """The instrument, its hours and the quality of its data, in a few lines.

    A backtest leaves out the `caveats`, since its result states them.
    """
    instrument = days[0].instrument
    first = days[0].session
    last = days[-1].session
    dates = f"{len(days)} days from {first.day} to {last.day}" if days[1:] else str(first.day)
    book = "L3" if days[0].by_order else "L2" if days[0].facts.has_book else "trades alone"
    quality = sum((day.quality for day in days), Quality())
    lines = [
        f"{instrument.symbol} on {instrument.venue}, {dates}: {book}, "
        f"tick size {_ticks(days)}, lot size {instrument.lot_size:f}, hours {first.hours}.",
        str(quality if caveats else replace(quality, notes=())),
    ]
    if caveats:
        lines += limits_of(days)
    if not any(day.has_trades for day in days):
        lines.append(
            "The data has no trades. Sweeps can only be best levels that vanish, so cancellations "
            "count too, and no resting order is filled by a trade."
        )
    if stale_after_s := days[0].facts.stale_after_s:
        lines.append(
            f"The market is thin, so by default its feed counts as lost only after "
            f"{stale_after_s:,.0f} s of silence."
        )
    return "\n".join(lines)


def _ticks(days: Sequence[DecodedDay]) -> str:
    ticks = {band.tick_size for day in days for band in day.facts.tick_bands}
    ticks |= {day.instrument.tick_size for day in days if not day.facts.tick_bands}
    listed = " or ".join(f"{tick:f}" for tick in sorted(ticks))
    return f"{listed} by day and price" if len(ticks) > 1 else listed
