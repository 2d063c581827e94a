"""What a market has done lately, kept as decaying sums. Every forecast is made from these.

The state depends on the rows and findings alone. Reading it changes nothing, so a live feed that
is read at every step and a file that is read once agree.
"""

import math

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.arrays import Records
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.core.jit import compiled, inlined
from liquidity_regime.feeds.book import BookState, apply_row, best_price, new_book
from liquidity_regime.feeds.quotes import DEPTH_LEVELS
from liquidity_regime.feeds.tape import ASK, BID, CLEAR, GAP, LAST, NO_SIDE, TRADE, Tape
from liquidity_regime.trades_through.findings import RESUME, SWEEP

FLOW_MEMORIES_S = (0.2, 1.0, 5.0, 30.0, 200.0)
SPREAD_MEMORY_S = 600.0
_WIDEST_SPREADS = 3.0  # a spread of more averages than this counts as this many
_MEMORIES = len(FLOW_MEMORIES_S)
# Where the inputs with a value for each memory begin. The four on the queues come before them.
_RETURNS, _QUOTE_MOVES, _QUEUE_FLOW, _TRADES, _SWEEPS = range(4, 4 + 5 * _MEMORIES, _MEMORIES)

READING = np.dtype(
    [
        # The latest two-sided book. Prices are NaN until there is one, and after a gap.
        *((name, "<f8") for name in ("bid", "ask", "bid_size", "ask_size", "spread_bps")),
        # The spread's average over time. Forecasts of the price are made in this unit, so that
        # one model serves the wide spreads of the open and the narrow ones of the close.
        ("unit_bps", "<f8"),
        ("tick_bps", "<f8"),
        # Running totals. `level_bps` adds up the mid's returns, but none that spans a gap.
        *((name, "<f8") for name in ("level_bps", "volume", "sweep_count", "feed_changes")),
        ("alive", "<f8"),
        # The inputs of the move's forecast. Each is positive if it points up, and has no unit.
        ("inputs", "<f8", _SWEEPS + _MEMORIES),
    ]
)
_STATE = np.dtype(
    [
        *((name, "<f8") for name in ("bid", "ask", "bid_size", "ask_size", "spread_bps")),
        *((name, "<f8") for name in ("level_bps", "volume", "sweep_count", "feed_changes")),
        ("alive", "<f8"),
        ("tick", "<f8"),  # the smallest spread or change of a best price so far
        ("spread_sum", "<f8"),  # the decayed integral of the spread over time
        ("spread_weight", "<f8"),  # and of 1
        # Sums with each of FLOW_MEMORIES_S, as they stood at `flow_ns`.
        ("returns", "<f8", _MEMORIES),
        ("quote_moves", "<f8", _MEMORIES),  # +1 when the bid or the ask rises, and -1 when it falls
        ("queue_flow", "<f8", _MEMORIES),  # size that joined the bid or left the ask, as a share
        ("trade_signs", "<f8", _MEMORIES),
        ("sweep_signs", "<f8", _MEMORIES),  # as it stood at `sweep_ns`
        *((name, "<i8") for name in ("flow_ns", "sweep_ns")),
        ("unread_ns", "<i8"),  # the time of book rows whose message has not ended yet, or 0
    ]
)


class RecentMarket:
    """Takes a market's rows and findings in order of arrival, and gives a `READING` of it."""

    def __init__(self) -> None:
        self._book = new_book()
        self._state = np.zeros(1, _STATE)
        self.restart()

    def restart(self) -> None:
        """Forget the past prices and flow, as at the open. The book and the running totals stay."""
        state = self._state
        for name in ("returns", "quote_moves", "queue_flow", "trade_signs", "sweep_signs"):
            state[name] = 0
        state["spread_sum"] = state["spread_weight"] = 0
        state["bid"] = state["ask"] = state["spread_bps"] = np.nan
        state["tick"] = np.inf

    def take_rows(self, tape: Tape, start: int, until_ns: int) -> int:
        """Take the rows from index `start` that arrived by `until_ns`. Returns the next index."""
        return _take_rows(self._state, self._book, tape, start, until_ns)

    def take_findings(self, findings: Records, start: int, until_ns: int) -> int:
        """Like `take_rows`, for `FINDING` records."""
        return _take_findings(self._state, findings, start, until_ns)

    def read(self, now_ns: int) -> np.void:
        """The `READING` at `now_ns`, which is no earlier than anything taken."""
        out = np.empty(1, READING)
        _read(self._state, self._book, now_ns, out, 0)
        return out[0]  # type: ignore[no-any-return]

    def sample(
        self, tape: Tape, findings: Records, times_ns: NDArray[np.int64], out: Records
    ) -> tuple[int, int]:
        """Take a whole tape, and write a reading to `out` at each of the times before its end.

        Returns how many times and how many findings it has used.
        """
        return _sample(self._state, self._book, tape, findings, times_ns, out)


@compiled
def _sample(
    states: Records,
    book: BookState,
    tape: Tape,
    findings: Records,
    times_ns: NDArray[np.int64],
    out: Records,
) -> tuple[int, int]:
    row = found = np.int64(0)
    for k in range(len(times_ns)):
        row = _take_rows(states, book, tape, row, times_ns[k])  # type: ignore[assignment, arg-type]
        if len(tape) and row == len(tape):  # the next tape may hold rows that come before this time
            return k, found  # type: ignore[return-value]
        found = _take_findings(states, findings, found, times_ns[k])  # type: ignore[assignment, arg-type]
        _read(states, book, times_ns[k], out, k)
    return len(times_ns), found  # type: ignore[return-value]


@inlined
def _share_kept(elapsed_ns: int, memory_s: float) -> float:
    return math.exp(-min(max(elapsed_ns, 0) / SECOND_NS / memory_s, 50.0))


@compiled
def _take_findings(states: Records, findings: Records, at: int, until_ns: int) -> int:
    state = states[0]
    while at < len(findings) and findings[at]["known_ns"] <= until_ns:
        finding = findings[at]
        at += 1
        if finding["kind"] != SWEEP:
            state["alive"] = finding["kind"] == RESUME
            state["feed_changes"] += 1
            continue
        for m in range(_MEMORIES):
            state["sweep_signs"][m] *= _share_kept(
                finding["known_ns"] - state["sweep_ns"], FLOW_MEMORIES_S[m]
            )
            state["sweep_signs"][m] += 1 if finding["side"] == ASK else -1
        state["sweep_ns"] = max(state["sweep_ns"], finding["known_ns"])
        state["sweep_count"] += 1
    return at


@compiled
def _take_rows(states: Records, book: BookState, tape: Tape, at: int, until_ns: int) -> int:
    state = states[0]
    while at < len(tape) and tape[at]["ts_ns"] <= until_ns:
        row = tape[at]
        at += 1
        if 0 < state["unread_ns"] < row["ts_ns"]:  # some adapters do not mark a message's end
            _end_message(states, book)
        if row["kind"] == TRADE:
            state["volume"] += row["size"]
            if row["side"] != NO_SIDE:
                _age(states, row["ts_ns"])
                for m in range(_MEMORIES):
                    state["trade_signs"][m] += 1 if row["side"] == ASK else -1
            continue
        apply_row(book, row)
        if row["kind"] == GAP or (row["kind"] == CLEAR and row["flags"] & LAST):
            _age(states, row["ts_ns"])
            state["bid"] = state["ask"] = state["spread_bps"] = np.nan
            continue
        state["unread_ns"] = row["ts_ns"]
        if row["flags"] & LAST:
            _end_message(states, book)
    return at


@compiled
def _age(states: Records, to_ns: int) -> None:
    """Let the sums of the flow decay until `to_ns`."""
    state = states[0]
    elapsed_ns = to_ns - state["flow_ns"]
    if elapsed_ns <= 0:
        return
    for m in range(_MEMORIES):
        kept = _share_kept(elapsed_ns, FLOW_MEMORIES_S[m])
        state["returns"][m] *= kept
        state["quote_moves"][m] *= kept
        state["queue_flow"][m] *= kept
        state["trade_signs"][m] *= kept
    state["spread_sum"], state["spread_weight"] = _spread_integrals(state, elapsed_ns)
    state["flow_ns"] = to_ns


@inlined
def _spread_integrals(state: np.void, elapsed_ns: int) -> tuple[float, float]:
    kept = _share_kept(elapsed_ns, SPREAD_MEMORY_S)
    total = state["spread_sum"] * kept
    weight = state["spread_weight"] * kept
    if state["spread_bps"] > 0:
        total += state["spread_bps"] * (1 - kept)
        weight = weight + 1 - kept
    return total, weight


@compiled
def _end_message(states: Records, book: BookState) -> None:
    """Note how a whole message has changed the best quotes. A one-sided book changes nothing."""
    state = states[0]
    ts_ns = state["unread_ns"]
    state["unread_ns"] = 0
    bid, ask = best_price(book, np.int64(BID)), best_price(book, np.int64(ASK))  # type: ignore[arg-type]
    if not 0 < bid < ask:
        return
    bid_size = book.sizes[BID, book.counts[BID] - 1]
    ask_size = book.sizes[ASK, book.counts[ASK] - 1]
    old_bid, old_ask = state["bid"], state["ask"]
    old_bid_size, old_ask_size = state["bid_size"], state["ask_size"]
    if (bid, ask, bid_size, ask_size) == (old_bid, old_ask, old_bid_size, old_ask_size):
        return
    _age(states, ts_ns)
    for step in (ask - bid, abs(bid - old_bid), abs(ask - old_ask)):
        if 0 < step < state["tick"]:
            state["tick"] = step
    if old_bid > 0:
        change_bps = 1e4 * math.log((bid + ask) / (old_bid + old_ask))
        bid_flow = (bid >= old_bid) * bid_size - (bid <= old_bid) * old_bid_size
        ask_flow = (ask <= old_ask) * ask_size - (ask >= old_ask) * old_ask_size
        shown = bid_size + ask_size + old_bid_size + old_ask_size
        state["level_bps"] += change_bps
        for m in range(_MEMORIES):
            state["returns"][m] += change_bps
            state["quote_moves"][m] += np.sign(bid - old_bid) + np.sign(ask - old_ask)
            state["queue_flow"][m] += (bid_flow - ask_flow) / shown
    state["bid"] = bid
    state["ask"] = ask
    state["bid_size"] = bid_size
    state["ask_size"] = ask_size
    state["spread_bps"] = 2e4 * (ask - bid) / (ask + bid)


@inlined
def _depth(book: BookState, side: int) -> float:
    count = book.counts[side]
    return float(book.sizes[side, max(count - DEPTH_LEVELS, 0) : count].sum())


@compiled
def _read(states: Records, book: BookState, now_ns: int, readings: Records, at: int) -> None:
    state = states[0]
    out = readings[at]
    out["bid"], out["ask"] = state["bid"], state["ask"]
    out["bid_size"], out["ask_size"] = state["bid_size"], state["ask_size"]
    out["spread_bps"] = state["spread_bps"]
    out["level_bps"] = state["level_bps"]
    out["volume"] = state["volume"]
    out["sweep_count"] = state["sweep_count"]
    out["feed_changes"] = state["feed_changes"]
    out["alive"] = state["alive"]
    total, weight = _spread_integrals(state, now_ns - state["flow_ns"])
    out["unit_bps"] = unit_bps = total / weight if weight > 0 else state["spread_bps"]

    inputs = out["inputs"]
    imbalance = (state["bid_size"] - state["ask_size"]) / (state["bid_size"] + state["ask_size"])
    bid_depth, ask_depth = _depth(book, BID), _depth(book, ASK)
    out["tick_bps"] = 2e4 * state["tick"] / (state["bid"] + state["ask"])
    tick = out["tick_bps"] / unit_bps
    spread = min(state["spread_bps"] / unit_bps, _WIDEST_SPREADS)
    inputs[0] = imbalance * tick
    inputs[1] = imbalance**3 * tick
    inputs[2] = imbalance * (spread - tick)
    inputs[3] = (bid_depth - ask_depth) / max(bid_depth + ask_depth, 1e-12)
    for m in range(_MEMORIES):
        kept = _share_kept(now_ns - state["flow_ns"], FLOW_MEMORIES_S[m])
        inputs[_RETURNS + m] = _squashed(state["returns"][m] * kept / unit_bps)
        inputs[_QUOTE_MOVES + m] = _squashed(state["quote_moves"][m] * kept)
        inputs[_QUEUE_FLOW + m] = _squashed(state["queue_flow"][m] * kept)
        inputs[_TRADES + m] = _squashed(state["trade_signs"][m] * kept)
        kept = _share_kept(now_ns - state["sweep_ns"], FLOW_MEMORIES_S[m])
        inputs[_SWEEPS + m] = _squashed(state["sweep_signs"][m] * kept)


@inlined
def _squashed(total: float) -> float:
    """A burst of a hundred says little more than one of ten, and must not rule a linear model."""
    return math.asinh(total)
