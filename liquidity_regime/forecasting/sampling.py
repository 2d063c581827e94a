"""A reference day, read at many moments."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.arrays import Floats, Records
from liquidity_regime.core.hours import SECOND_NS, Session
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.facts import facts_of
from liquidity_regime.feeds.outline import for_quotes
from liquidity_regime.feeds.tape import ROW, TRADE
from liquidity_regime.forecasting.activity import Bars, bar_edges_ns, bars_between
from liquidity_regime.forecasting.recent import READING, RecentMarket
from liquidity_regime.trades_through.events import Events
from liquidity_regime.trades_through.recorded import finding_records

LATENCIES_MS = (0.0, 100.0, 1000.0)


class SampledDay(NamedTuple):
    """All that the forecasts learn from one day.

    Attributes
    ----------
    times_ns, readings
        The steps, and a reading at each of `LATENCIES_MS` after each.
    usable
        Whether the feed was alive and the book had two sides at each step.
    segment
        A number that changes where the feed stopped or the contract rolled. No return spans that.
    bar_moves_bps
        The mid's move over each of the `bars`, or NaN where one is not watched or holds a roll.
    """

    times_ns: NDArray[np.int64]
    readings: Records
    usable: NDArray[np.bool_]
    segment: NDArray[np.int64]
    bars: Bars
    trades: Records
    has_queue: bool
    session: Session
    bar_moves_bps: Floats
    sides_inferred: bool


def watched_span_ns(events: Events) -> tuple[int, int]:
    """The first and the last arrival time at which one day's sweeps were watched for."""
    return int(events.windows["start_known_ns"][0]), int(events.windows["end_known_ns"][-1])


def sample_day(day: MarketDay, events: Events, step_s: int) -> SampledDay:
    """Read `day` over the time that `events` cover, and never beyond it."""
    day = for_quotes(day)
    start_ns, end_ns = watched_span_ns(events)
    facts = facts_of(day)
    delays_ns = (np.array(LATENCIES_MS) * 1e6).astype(np.int64)
    times_s = np.arange(start_ns // SECOND_NS + 1, (end_ns - delays_ns[-1]) // SECOND_NS, step_s)
    times_ns = times_s * SECOND_NS
    edges_ns = bar_edges_ns(start_ns, end_ns - 1)
    wanted_ns = np.append(times_ns[:, None] + delays_ns, edges_ns)
    on_steps, on_edges = np.split(
        read_at(day, finding_records(events), wanted_ns), [len(times_ns) * len(delays_ns)]
    )
    readings = on_steps.reshape(len(times_ns), len(delays_ns))
    now = readings[:, 0]
    trades = [tape.compress(tape["kind"] == TRADE) for tape in day.tapes()]
    bars = bars_between(edges_ns, on_edges)
    rolls = np.diff(np.searchsorted(facts.rolls_ns, edges_ns, side="right"))
    return SampledDay(
        times_ns=times_ns,
        readings=readings,
        usable=(now["alive"] > 0) & (now["spread_bps"] > 0),
        segment=now["feed_changes"].astype(np.int64) + np.searchsorted(facts.rolls_ns, times_ns),
        bars=bars,
        trades=np.concatenate([each[each["ts_ns"] < end_ns] for each in trades]),
        has_queue=facts.has_queue,
        session=day.session,
        bar_moves_bps=np.where(bars.watched & (rolls == 0), np.diff(on_edges["level_bps"]), np.nan),
        sides_inferred=facts.sides_inferred,
    )


def read_at(day: MarketDay, findings: Records, times_ns: NDArray[np.int64]) -> Records:
    """A `READING` at each of `times_ns`, which may come in any order."""
    ordered, places = np.unique(times_ns, return_inverse=True)
    market = RecentMarket()
    out = np.empty(len(ordered), READING)
    done = 0
    for tape in day.tapes():
        if done == len(ordered):
            break
        sampled, found = market.sample(tape, findings, ordered[done:], out[done:])
        done += sampled
        findings = findings[found:]
    market.sample(np.empty(0, ROW), findings, ordered[done:], out[done:])
    return out[places]
