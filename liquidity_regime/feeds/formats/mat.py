"""NASDAQ days as MATLAB files: every market order with the book before it, and book samples."""

import io
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.formats.lobster import PRICE_SCALE, new_york_midnight_ns
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.context import ReadContext
from liquidity_regime.feeds.pipeline.streams import chain
from liquidity_regime.feeds.pipeline.views import Ladders, ViewDiffer
from liquidity_regime.feeds.tape import ASK, BID, LAST, LEVEL, TRADE, Tape
from liquidity_regime.feeds.venues import US_EQUITY_HOURS

# The sample labelled T shows the book at the end of the millisecond T - 100.
LABEL_LAG_MS = 100

_NAME = re.compile(r"(.+)_(\d{8})")
_FIELDS = "EventTime", "MO", "BuyPrice", "SellPrice", "BuyVolume", "SellVolume"
_TIME = 0
_VOLUME = 6
_SELLS = 7
_WORST_PRICE = 8
_BOOK = slice(10, 50)
_MS_NS = 1_000_000
_BATCH = 1 << 14


def recognises(source: Source) -> bool:
    return source.head.startswith(b"MATLAB")


def read(sources: Sequence[Source], context: ReadContext) -> Iterator[Tape]:
    context.hours = US_EQUITY_HOURS
    context.lot_size = Decimal(1)
    days = []
    for source in sources:
        if not (name := _NAME.match(source.name)):
            raise InputError(
                f"{source} has no ticker and date in its name.", "Name it like AMZN_20141103.mat."
            )
        if context.pick(source, [name[1].upper()], "XNAS")[0]:
            days.append((source, new_york_midnight_ns(source, name[2])))
    context.note("The book is sampled every 100 ms, so queue positions are approximate.")
    midnights = dict(days)
    ordered = [source for source, _ in sorted(days, key=lambda day: day[1])]
    return chain(context, ordered, lambda source: _decode(source, midnights[source]), ordered=True)


def _decode(source: Source, midnight_ns: int) -> Iterator[Tape]:
    labels, orders, prices, sizes = _load(source)
    sample_ms = labels - LABEL_LAG_MS
    # A millisecond's records arrive in its last microsecond: the orders in turn, then the sample.
    samples = raw.rows(midnight_ns + (sample_ms + 1) * _MS_NS - 1, LEVEL, flags=LAST)
    latest = np.maximum(np.searchsorted(sample_ms, orders[:, _TIME]) - 1, 0)
    known = (orders[:, _TIME] > sample_ms[0])[:, None, None]
    before = _book_before(orders, prices[latest], sizes[latest] * known)
    records, order_prices, order_sizes, has_view = _sweeps(orders, *before, midnight_ns)

    # Most samples repeat the one before them, with no order in between.
    news = np.diff(np.searchsorted(orders[:, _TIME], sample_ms, side="right"), prepend=-1) > 0
    news[1:] |= ((prices[1:] != prices[:-1]) | (sizes[1:] != sizes[:-1])).any(axis=(1, 2))

    records = raw.concatenate([samples.compress(news), records])
    prices = np.concatenate([prices[news], order_prices])
    sizes = np.concatenate([sizes[news], order_sizes])
    has_view = np.append(np.ones(news.sum(), np.bool_), has_view)
    order = np.argsort(records["ts_ns"], kind="stable")
    differ = ViewDiffer()
    for start in range(0, len(order), _BATCH):
        at = order[start : start + _BATCH]
        ladders = prices[at] / PRICE_SCALE, sizes[at].astype(np.float64)
        yield from differ.diff(records.take(at), *ladders, has_view[at])


def _load(source: Source) -> tuple[NDArray[np.int64], NDArray[np.float64], Ladders, Ladders]:
    from scipy.io import loadmat

    data = b"".join(source.blocks())
    try:
        content = loadmat(io.BytesIO(data), variable_names=["LOB"])
    except NotImplementedError:
        raise InputError(f"{source} is in MATLAB's 7.3 format.", "Save it with -v7.") from None
    except Exception as error:  # SciPy fails on damaged files in a dozen different ways
        raise source.damaged(error) from None
    try:
        labels, orders, *book = (content["LOB"][0, 0][name] for name in _FIELDS)
        labels = labels.ravel().astype(np.int64)
        orders = (orders if orders.size else np.empty((0, 50))).astype(np.float64)
        prices = np.stack(book[:2], axis=1)
        sizes = np.stack(book[2:], axis=1)
        sound = (
            prices.shape == sizes.shape
            and len(prices) == len(labels) > 0
            and prices.shape[2] >= 10
            and orders.shape[1] == 50
            and all(np.isfinite(array).all() for array in (orders, prices, sizes))
        )
    except (KeyError, ValueError, TypeError, IndexError):
        sound = False
    if not sound:
        raise InputError(
            f"{source} does not hold a struct LOB with the fields {', '.join(_FIELDS)} in the "
            "NASDAQ layout.",
            "Export other MATLAB data as a plain CSV.",
        )
    return labels, orders[np.argsort(orders[:, _TIME], kind="stable")], prices, sizes


def _book_before(
    orders: NDArray[np.float64], sample_prices: Ladders, sample_sizes: Ladders
) -> tuple[Ladders, Ladders]:
    """Each order's own ten levels, continued with the deeper ones of the sample before it."""
    own = orders[:, _BOOK].reshape(-1, 2, 2, 10)
    own_prices = own[:, :, 0]
    own_sizes = own[:, :, 1]
    depth = (sample_prices - own_prices[:, :, -1:]) * np.array([[-1], [1]])
    deeper = (depth > 0) & (own_sizes[:, :, -1:] > 0)
    prices = np.concatenate([own_prices, sample_prices], axis=2)
    sizes = np.concatenate([own_sizes, sample_sizes * deeper], axis=2)
    filled = np.argsort(sizes == 0, axis=2, kind="stable")[:, :, : sample_prices.shape[2]]
    return np.take_along_axis(prices, filled, 2), np.take_along_axis(sizes, filled, 2)


def _sweeps(
    orders: NDArray[np.float64], prices: Ladders, sizes: Ladders, midnight_ns: int
) -> tuple[Tape, Ladders, Ladders, NDArray[np.bool_]]:
    """Each order as records with views: its book, a trade per level, and what it leaves."""
    each = np.arange(len(orders))
    side = np.where(orders[:, _SELLS] > 0, BID, ASK)
    volume = orders[:, [_VOLUME]]
    worst = orders[:, [_WORST_PRICE]]
    ladder = prices[each, side]
    shown = sizes[each, side] * ((ladder - worst) * np.where(side == BID, 1, -1)[:, None] >= 0)
    taken = np.clip(volume - (shown.cumsum(axis=1) - shown), 0, shown)
    left = sizes.copy()
    left[each, side] -= taken
    # What the known levels cannot account for traded at the order's worst price.
    fills = np.hstack([taken, volume - taken.sum(axis=1, keepdims=True)])
    order, level = np.nonzero(fills)

    time_ms = orders[:, _TIME].astype(np.int64)
    turn = np.minimum(each - np.searchsorted(time_ms, time_ms), 498)
    event_ns = midnight_ns + time_ms * _MS_NS
    arrival_ns = event_ns + _MS_NS - 1000 + 2 * turn
    records = [
        raw.rows(arrival_ns, LEVEL, ts_event_ns=event_ns - (turn == 0), flags=LAST),
        raw.rows(
            arrival_ns[order] + 1,
            TRADE,
            ts_event_ns=event_ns[order],
            side=side[order],
            price=np.hstack([ladder, worst])[order, level] / PRICE_SCALE,
            size=fills[order, level],
        ),
        raw.rows(arrival_ns + 1, LEVEL, ts_event_ns=event_ns, flags=LAST),
    ]
    return (
        raw.concatenate(records),
        np.concatenate([prices, prices[order], prices]),
        np.concatenate([sizes, sizes[order], left]),
        np.repeat([True, False, True], [len(part) for part in records]),
    )
