"""What the price and the book did in each second, as the extractor notes it beside the sweeps.

Seconds are those of the arrival clock. One in which no row arrived has no bar.
"""

import math

import numpy as np

from liquidity_regime.core.arrays import Ints, Records
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.core.jit import compiled, inlined
from liquidity_regime.core.structs import Struct, StructType
from liquidity_regime.feeds.book import BookState, best_price
from liquidity_regime.feeds.tape import ASK, BID

BAR = np.dtype(
    [
        ("end_ns", "<i8"),  # the bar holds the rows that arrived in the second before this
        ("price", "<f8"),  # the latest mid, or with trades alone the latest trade's price
        ("move_bps", "<f4"),  # the sum of that price's returns, none of which spans a gap
        ("path_bps", "<f4"),  # and the sum of their sizes
        ("volume", "<f4"),
        ("net_volume", "<f4"),  # bought minus sold
        ("paid", "<f4"),  # what those buyers and sellers paid beyond `price`, in price times size
        ("spread_bps", "<f4"),  # at the end. The last three are NaN without a two-sided book
        ("bid_size", "<f4"),
        ("ask_size", "<f4"),
    ]
)
NO_BARS: Records = np.zeros(0, BAR)
_STATES = ("price", "spread_bps", "bid_size", "ask_size")
_FLOWS = ("move_bps", "path_bps", "volume", "net_volume", "paid")

# The second in progress.
METER = np.dtype(
    [
        ("end_ns", "<i8"),  # NEVER_NS until a row has arrived in it
        *((name, "<f8") for name in ("price", "move_bps", "path_bps", "volume", "net_volume")),
        ("net_turnover", "<f8"),
        *((name, "<f8") for name in ("spread_bps", "bid_size", "ask_size")),
    ]
)


class _BarsType(StructType):
    pass


class Bars(Struct, numba_type=_BarsType):
    """The bars that Python has yet to collect."""

    rows: Records
    count: int


@compiled
def new_bars() -> Bars:
    return Bars(np.zeros(64, BAR), 0)


def new_meter() -> Records:
    """One `METER` record, for a feed that has sent nothing."""
    meter = np.zeros(1, METER)
    meter["end_ns"] = NEVER_NS
    for name in _STATES:
        meter[name] = np.nan
    return meter


@inlined
def note_row(meter: np.void, now_ns: int) -> None:
    """Begin the second that holds `now_ns`, unless it has begun."""
    if meter["end_ns"] == NEVER_NS:
        meter["end_ns"] = (now_ns // SECOND_NS + 1) * SECOND_NS


@inlined
def note_trade(meter: np.void, trade: np.void) -> None:
    sign = 1 if trade["side"] == ASK else -1 if trade["side"] == BID else 0
    meter["volume"] += trade["size"]
    meter["net_volume"] += sign * trade["size"]
    meter["net_turnover"] += sign * trade["size"] * trade["price"]


@inlined
def note_price(meter: np.void, price: float) -> None:
    if price != meter["price"] and price > 0:
        if meter["price"] > 0:
            move_bps = 1e4 * math.log(price / meter["price"])
            meter["move_bps"] += move_bps
            meter["path_bps"] += abs(move_bps)
        meter["price"] = price


@compiled
def note_book(meter: np.void, book: BookState) -> None:
    """Take the best quotes as a whole message has left them."""
    bid = best_price(book, np.int64(BID))  # type: ignore[arg-type]
    ask = best_price(book, np.int64(ASK))  # type: ignore[arg-type]
    if 0 < bid < ask:
        note_price(meter, (bid + ask) / 2)
        meter["spread_bps"] = 2e4 * (ask - bid) / (ask + bid)
        meter["bid_size"] = book.sizes[BID, book.counts[BID] - 1]
        meter["ask_size"] = book.sizes[ASK, book.counts[ASK] - 1]
    else:
        meter["spread_bps"] = meter["bid_size"] = meter["ask_size"] = np.nan


@inlined
def note_gap(meter: np.void) -> None:
    """Forget the price and the book, since the next may be of another time or contract."""
    meter["price"] = meter["spread_bps"] = meter["bid_size"] = meter["ask_size"] = np.nan


@compiled
def close(meter: np.void, bars: Bars) -> None:
    """End the second in progress."""
    old = bars.rows
    if bars.count == len(old):
        bars.rows = np.zeros(2 * len(old), BAR)
        for k in range(len(old)):
            bars.rows[k] = old[k]
    bar = bars.rows[bars.count]
    bars.count += 1
    bar["end_ns"] = meter["end_ns"]
    bar["price"] = meter["price"]
    bar["move_bps"] = meter["move_bps"]
    bar["path_bps"] = meter["path_bps"]
    bar["volume"] = meter["volume"]
    bar["net_volume"] = meter["net_volume"]
    bar["paid"] = meter["net_turnover"] - meter["net_volume"] * meter["price"]
    bar["spread_bps"] = meter["spread_bps"]
    bar["bid_size"] = meter["bid_size"]
    bar["ask_size"] = meter["ask_size"]
    meter["end_ns"] = NEVER_NS
    meter["move_bps"] = meter["path_bps"] = 0.0
    meter["volume"] = meter["net_volume"] = meter["net_turnover"] = 0.0


@compiled
def collect(bars: Bars) -> Records:
    count = bars.count
    bars.count = 0
    return bars.rows[:count].copy()


def bars_at(bars: Records, ends_ns: Ints) -> Records:
    """A bar for each of `ends_ns`. Where there is none, the market stands as the latest left it."""
    before = np.zeros(1, BAR)
    for name in _STATES:
        before[name] = np.nan
    found = np.append(before, bars)[np.searchsorted(bars["end_ns"], ends_ns, "right")]
    for name in _FLOWS:
        found[name][found["end_ns"] != ends_ns] = 0
    found["end_ns"] = ends_ns
    return found
