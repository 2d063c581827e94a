"""Databento's MBO, MBP-10 and MBP-1 schemas, as DBN or as CSV."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache, partial
from itertools import islice

import databento_dbn
import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.files.dbn import NO_PRICE, PRICE_SCALE, is_dbn, read_records
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import header
from liquidity_regime.feeds.files.times import EARLIEST_NS
from liquidity_regime.feeds.pipeline import raw
from liquidity_regime.feeds.pipeline.feed import Feed
from liquidity_regime.feeds.pipeline.streams import chain
from liquidity_regime.feeds.pipeline.views import Ladders, ViewDiffer
from liquidity_regime.feeds.tape import (
    ASK,
    BID,
    CLEAR,
    GAP,
    LAST,
    LEVEL,
    NO_SIDE,
    ORDER,
    SNAPSHOT,
    TRADE,
    Tape,
)
from liquidity_regime.feeds.venues import hours_of

type _Rows = NDArray[np.void]

_F_LAST, _F_TOB, _F_SNAPSHOT, _F_MAYBE_BAD_BOOK = 128, 64, 32, 4
# On these feeds, only hidden executions and crosses lack a side.
_ITCH_PUBLISHERS = 2, 3, 4
_SURVEY_BLOCKS = 32


def _lookup(default: int, **letters: int) -> NDArray[np.uint8]:
    return np.array([letters.get(chr(code), default) for code in range(256)], np.uint8)


_ORDER_KINDS = _lookup(raw.UNUSED, A=raw.ADD, M=ORDER, C=raw.REDUCE, F=raw.FILL, R=CLEAR, T=TRADE)
_LEVEL_KINDS = _lookup(LEVEL, R=CLEAR, T=TRADE)
_BOOK_SIDES, _TRADE_SIDES = _lookup(NO_SIDE, B=BID, A=ASK), _lookup(NO_SIDE, B=ASK, A=BID)


def recognises(source: Source) -> bool:
    return is_dbn(source) or {"ts_event", "rtype", "publisher_id"} <= set(header(source))


def read(sources: Sequence[Source], feed: Feed) -> Iterator[Tape]:
    feed.lot_size = Decimal(1)
    return chain(feed, sources, partial(_decode, feed))


def _decode(feed: Feed, source: Source) -> Iterator[Tape]:
    differ, doubtful, corrected = ViewDiffer(), False, 0
    for rows in _instrument_records(feed, source):
        by_order = "order_id" in (rows.dtype.names or ())
        if by_order and (rows["flags"] & _F_TOB).any():
            raise InputError(f"{source} has only best quotes, not orders. Download it as mbp-1.")
        tape = _tape(rows, _ORDER_KINDS if by_order else _LEVEL_KINDS)
        flagged = rows["flags"] & _F_MAYBE_BAD_BOOK != 0
        gaps = np.flatnonzero(flagged & ~np.append(doubtful, flagged[:-1]))
        doubtful = bool(flagged[-1])
        if by_order:
            tape["order_id"] = np.where(tape["kind"] == TRADE, 0, rows["order_id"])
            tape["flags"] |= (rows["flags"] & _F_SNAPSHOT != 0) * np.uint8(SNAPSHOT)
            yield raw.insert(tape, gaps, GAP)
            continue
        px, sz = (rows["levels"][name].transpose(0, 2, 1) for name in ("px", "sz"))
        prices, sizes = np.where(px == NO_PRICE, np.nan, px / PRICE_SCALE), sz.astype(np.float64)
        corrected += _correct_sides(tape, prices, sizes)
        tape = raw.insert(tape, gaps, GAP)
        if len(gaps):
            prices, sizes = (np.insert(ladders, gaps, 0, axis=0) for ladders in (prices, sizes))
        yield from differ.diff(tape, prices, sizes, tape["kind"] != GAP)
    if corrected:
        feed.note(f"Trades in {source.name} that named the resting side, corrected: {corrected:,}.")


def _instrument_records(feed: Feed, source: Source) -> Iterator[_Rows]:
    others = 0
    for records in read_records(source):
        publishers, others = records.rows["publisher_id"], others + records.other_records
        venues = {_venue(int(number)): number for number in np.unique(publishers)}
        if len(venues) > 1 and not feed.options.venue and not feed.symbol:
            _choose_venue(feed, source)
        keep = np.zeros(len(publishers), np.bool_)
        for venue, number in venues.items():
            here = publishers == number
            present = np.unique(records.symbol[here])
            picked = feed.pick(source, [records.symbols[k] for k in present], venue)
            keep |= here & np.isin(records.symbol, present[picked])
        if keep.any():
            feed.hours = hours_of(feed.venue)
            yield records.rows.compress(keep)
    if others:
        feed.note(f"Records of other types in {source.name}, left out: {others:,}.")


def _choose_venue(feed: Feed, source: Source) -> None:
    """Each venue of a dataset has a book of its own. Take the one that trades the most."""
    survey, counts = Feed(feed.options), Counter[str]()
    for records in islice(read_records(source), _SURVEY_BLOCKS):
        rows = records.rows.compress(survey.pick(source, records.symbols)[records.symbol])
        trades = np.bincount(rows["publisher_id"], rows["action"] == ord("T"))
        counts.update({_venue(int(k)): int(trades[k]) for k in np.unique(rows["publisher_id"])})
    if counts:
        busiest = counts.most_common(1)[0][0]
        feed.options = feed.options.model_copy(update={"venue": busiest})
        if len(counts) > 1:
            feed.note(f"Of {len(counts)} venues, {busiest} trades the most. --venue picks another.")


@cache
def _venue(publisher_id: int) -> str:
    """The venue's code, which databento_dbn discloses only in a record's description."""
    record = databento_dbn.StatusMsg(publisher_id, instrument_id=0, ts_event=0, ts_recv=0)
    name = re.search(r"publisher_id=\w+\.\w+\.(\w+)", repr(record))
    return name[1] if name else f"PUBLISHER{publisher_id}"


def _tape(rows: _Rows, kinds: NDArray[np.uint8]) -> Tape:
    kind, unpriced = kinds[rows["action"]], rows["price"] == NO_PRICE
    side = np.where(kind == TRADE, _TRADE_SIDES[rows["side"]], _BOOK_SIDES[rows["side"]])
    kind[(kind == TRADE) & (side == NO_SIDE) & np.isin(rows["publisher_id"], _ITCH_PUBLISHERS)] = (
        raw.HIDDEN
    )
    kind[
        (unpriced & np.isin(kind, (TRADE, ORDER, raw.ADD)))
        | ((kind == raw.ADD) & (side == NO_SIDE))
    ] = raw.UNPRICED
    return raw.rows(
        rows["ts_recv"],
        kind,
        ts_event_ns=np.where(rows["ts_event"] < EARLIEST_NS, rows["ts_recv"], rows["ts_event"]),
        side=side,
        price=np.where(unpriced, 0, rows["price"]) / PRICE_SCALE,
        size=rows["size"],
        flags=(rows["flags"] & _F_LAST != 0) * LAST,
    )


def _correct_sides(tape: Tape, prices: Ladders, sizes: Ladders) -> int:
    """Mend trades whose own view shows that they took the other side's best level.

    Files rebuilt from MBO by other tools give a trade the side of the resting order.
    """
    at = np.flatnonzero((tape["kind"] == TRADE) & (tape["side"] != NO_SIDE))
    at = at[at > 0]
    other, price = 1 - tape["side"][at], tape["price"][at]
    left = np.where(prices[at, other, 0] == price, sizes[at, other, 0], 0)
    wrong = (
        (prices[at - 1, other, 0] == price)
        & (prices[at - 1, 1 - other, 0] != price)
        & (sizes[at - 1, other, 0] - left == tape["size"][at])
    )
    tape["side"][at[wrong]] = other[wrong]
    return int(wrong.sum())
