"""The few messages that Nautilus needs to hear of a day, if only the algorithm trades.

The fills come from the tape, and so does the policy's view. Nautilus decides only whether an
order crosses when it arrives, and when to ask about a resting one. So it needs the best prices,
the trades, and a message whenever a child that the market has run over could find more to take.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.core.jit import compiled
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.feeds.book import HISTORY, BookState, apply_row, new_book, rank
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.held_day import HeldDay
from liquidity_regime.feeds.near_touch import write_level
from liquidity_regime.feeds.outline import NarrowReplay
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.tape import ASK, BID, CLEAR, GAP, LAST, NO_SIDE, ROW, TRADE, Tape
from liquidity_regime.trades_through.findings import Finding

# sent          by side, the rank of the best level that Nautilus has, or -inf
# worst         by side, the worst rank of the touch in this stretch of time and in the one before
# stretch_ns    when this stretch ends
# last_ns       the time of the latest message, and `silent` if that time's first was left out
# unsent        the latest message was left out
# due           the next book message must go out
# span          the first span that has not passed
# step_ns       the first time of a step that has not passed
# messages      how many have gone out since the book was restated
_STATE = np.dtype(
    [
        ("sent", "<f8", (2,)),
        ("worst", "<f8", (2, 2)),
        *((name, "<i8") for name in ("stretch_ns", "last_ns", "span", "step_ns", "messages")),
        *((name, "?") for name in ("silent", "unsent", "due")),
    ],
    align=True,
)
_MOST_ROWS_A_MESSAGE = 6
RESTATE_EVERY = 256  # messages. A replay can leave out all that lies between two restatements
_STAYS = 1  # as the `order_id` of a trade that comes at the time of a step
_NOWHERE = -1e9  # a price that no book shows

# The interval, the steps' times within it and the first of the next, and the other steps' times.
type _Steps = tuple[int, Ints, Ints]


class ThinningPlan(NamedTuple):
    """What the children of some parents need of a day.

    Attributes
    ----------
    spans_ns
        When children can be live. Trades at other times are left out.
    exposure_ns
        The longest that a child rests after the last look at which the far touch was beyond it.
    interval_ns, wakes_ns
        The algorithm steps at this interval from each span's start, and at these other times. An
        order that is due at such a time reaches the venue before the step only if a message comes
        then too, so those messages stay.
    idle_side
        A side of the book at which no child rests.
    """

    spans_ns: tuple[tuple[int, int], ...]
    exposure_ns: int
    interval_ns: int
    wakes_ns: tuple[int, ...]
    idle_side: int | None

    @classmethod
    def of(
        cls,
        parents: Sequence[ParentOrder],
        findings: Sequence[Finding],
        *,
        interval_ns: int,
        latency_ns: int,
        clean_up_ns: int,
    ) -> "ThinningPlan":
        """The plan for these parents, under an algorithm that is woken by `findings`.

        The next step cancels a child that the market has run over, as soon as the throttle lets
        it. That is within a second, unless overlapping parents compete for the throttle.
        """
        exposure_ns = interval_ns + 2 * latency_ns + SECOND_NS
        after_ns = clean_up_ns + exposure_ns
        times_ns = sorted((parent.start_ns, parent.end_ns) for parent in parents)
        if any(start_ns < end_ns for (_, end_ns), (start_ns, _) in pairwise(times_ns)):
            exposure_ns = max(end_ns - start_ns for start_ns, end_ns in times_ns) + after_ns
        ends_ns = {end_ns + more_ns for _, end_ns in times_ns for more_ns in (0, clean_up_ns)}
        idle = {BID, ASK} - {BID if parent.side > 0 else ASK for parent in parents}
        return cls(
            spans_ns=tuple((start_ns, end_ns + after_ns) for start_ns, end_ns in times_ns),
            exposure_ns=exposure_ns,
            interval_ns=interval_ns,
            wakes_ns=tuple(sorted(ends_ns | {finding.known_ns for finding in findings})),
            idle_side=min(idle, default=None),
        )


def thinned(day: MarketDay, plan: ThinningPlan) -> HeldDay:
    """A book of one level a side, whose prices are true and whose sizes are not kept up.

    Now and then it is restated from a CLEAR on, as the first message of its time.
    """
    label = f"thinned for {hash(plan._replace(idle_side=0))}"
    return HeldDay.of(day, label, _thin_tapes(day, plan))


def without_trades_at(day: MarketDay, side: int) -> HeldDay:
    """A thinned day for children that never rest at `side`, so that its trades cannot fill them.

    Such a trade stays if it is marked, the first of several messages at one time, or a tape's last.
    """

    def needed(tape: Tape) -> Tape:
        steps = np.diff(tape["ts_ns"], prepend=0, append=tape["ts_ns"][-1]) > 0
        kept = (tape["kind"] != TRADE) | (tape["side"] != side) | (steps[:-1] & ~steps[1:])
        kept |= tape["order_id"] == _STAYS
        kept[-1] = True
        return tape.compress(kept)

    return HeldDay.of(day, f"without trades at {side}", map(needed, day.tapes()))


def _thin_tapes(day: MarketDay, plan: ThinningPlan) -> Iterator[Tape]:
    spans = np.array([*plan.spans_ns, (NEVER_NS, NEVER_NS)], np.int64)
    phases_ns = np.unique(spans[:-1, 0] % plan.interval_ns)
    phases_ns = np.append(phases_ns, phases_ns[:1] + plan.interval_ns)
    steps = plan.interval_ns, phases_ns, np.array([*plan.wakes_ns, NEVER_NS], np.int64)
    states = np.zeros(1, _STATE)
    states["sent"] = -np.inf
    states["worst"] = np.inf
    states["due"] = True
    out = np.zeros(1 << 16, ROW)
    book = new_book()
    tapes = day.tapes()
    if isinstance(day, DecodedDay) and not day.by_order:
        narrow = NarrowReplay(day)
        book = narrow.book.state
        tapes = _pieces_down_to_the_worst(narrow, states["worst"][0])
    last = None
    for tape in tapes:
        at = 0
        last = tape[-1:] if len(tape) else last
        while at < len(tape):
            at, count = _thin(
                book, states, tape, at, out, spans, plan.exposure_ns, steps, RESTATE_EVERY
            )
            yield out[:count].copy()
    if last is not None and states["unsent"][0]:  # the engine's clock stops at the last message
        yield out[: _write_nothing(last[0], out, 0)].copy()


def _pieces_down_to_the_worst(narrow: NarrowReplay, worst: Floats) -> Iterator[Tape]:
    """No change behind the worst recent touch can reach a child."""
    while (tape := narrow.next(tuple(worst.min(axis=1)))) is not None:
        yield tape


@compiled
def _thin(
    book: BookState,
    states: NDArray[np.void],
    tape: Tape,
    at: int,
    out: Tape,
    spans: Ints,
    exposure_ns: int,
    steps: _Steps,
    restate_every: int,
) -> tuple[int, int]:
    """Write what Nautilus needs of the rows from `at`. Returns the next row and the count."""
    state = states[0]
    changes = book.changes
    counts = book.counts
    sent = state["sent"]
    worst = state["worst"]
    count = 0
    reached = False
    for k in range(at, len(tape)):
        row = tape[k]
        ts_ns = row["ts_ns"]
        kind = row["kind"]
        if ts_ns >= state["stretch_ns"]:
            for side in range(2):
                touch = sent[side] if counts[side] else np.inf
                worst[side, 1] = worst[side, 0]
                worst[side, 0] = touch
            state["stretch_ns"] = ts_ns + exposure_ns
        first = book.n_changes
        apply_row(book, row)
        for number in range(first, book.n_changes):
            change = changes[number % HISTORY]
            side = change["side"]
            if change["new"] > 0 and rank(side, change["price"]) > min(
                worst[side, 0], worst[side, 1]
            ):
                reached = True
        if not row["flags"] & LAST:
            continue

        while spans[state["span"], 1] < ts_ns:
            state["span"] += 1
        live = spans[state["span"], 0] <= ts_ns
        moved = False
        if kind < TRADE or kind == CLEAR:
            for side in range(2):
                best = book.keys[side, counts[side] - 1] if counts[side] else -np.inf
                moved |= best != sent[side]
                if counts[side]:
                    worst[side, 0] = min(worst[side, 0], best)
        wanted = (
            live if kind == TRADE else kind == GAP or moved or state["due"] or (live and reached)
        )
        is_first = ts_ns > state["last_ns"]
        state["last_ns"] = ts_ns
        reached = False
        if state["step_ns"] < ts_ns:
            state["step_ns"] = _first_step_ns(steps, ts_ns)
        at_step = live and is_first and state["step_ns"] == ts_ns
        wanted |= at_step
        state["unsent"] = not wanted
        if not wanted:
            state["silent"] |= is_first
            continue
        if state["silent"] and not is_first:  # an order that is due now follows the first message
            count = _write_nothing(row, out, count)
        state["silent"] = False
        state["due"] = kind in (TRADE, GAP)
        if kind in (TRADE, GAP):
            out[count] = row
            out[count]["order_id"] = _STAYS if at_step else 0
            count += 1
        else:
            if is_first and state["messages"] >= restate_every and counts[0] + counts[1]:
                count = write_level(row, out, count, NO_SIDE, 0.0, 0.0)
                state["messages"] = 0
                out[count - 1]["kind"] = CLEAR
                sent[0] = -np.inf
                sent[1] = -np.inf
            count = _write_touch(book, sent, row, out, count)
        state["messages"] += 1
        if count > len(out) - _MOST_ROWS_A_MESSAGE:
            return k + 1, count
    return len(tape), count


@compiled
def _first_step_ns(steps: _Steps, from_ns: int) -> int:
    interval_ns, phases_ns, wakes_ns = steps
    step_ns: int = wakes_ns[np.searchsorted(wakes_ns, from_ns)]
    if len(phases_ns):
        phase_ns = from_ns % interval_ns
        wait_ns = phases_ns[np.searchsorted(phases_ns, phase_ns)] - phase_ns
        step_ns = min(step_ns, from_ns + wait_ns)
    return step_ns


@compiled
def _write_touch(
    book: BookState, sent: NDArray[np.float64], row: np.void, out: Tape, count: int
) -> int:
    first = count
    for side in range(2):
        top = book.counts[side] - 1
        best = book.keys[side, top] if top >= 0 else -np.inf
        if best != sent[side] and sent[side] > -np.inf:
            count = write_level(row, out, count, side, rank(side, sent[side]), 0.0)
        if best != sent[side] and top >= 0:
            count = write_level(row, out, count, side, rank(side, best), book.sizes[side, top])
        sent[side] = best
    if count == first:
        return _write_nothing(row, out, count)
    out[count - 1]["flags"] = LAST
    return count


@compiled
def _write_nothing(row: np.void, out: Tape, count: int) -> int:
    """A message that removes a level which is not there, and so only has the venue look again."""
    count = write_level(row, out, count, 0, _NOWHERE, 0.0)
    out[count - 1]["flags"] = LAST
    return count
