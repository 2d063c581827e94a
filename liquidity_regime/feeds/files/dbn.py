"""Databento's records as NumPy arrays, from DBN or from its CSV export."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import databento_dbn
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import header, read_table, require_columns
from liquidity_regime.feeds.files.times import EARLIEST_NS, LATEST_NS

PRICE_SCALE = 10**9
NO_PRICE = 2**63 - 1

_HEADER = [
    ("length", "u1"),
    ("rtype", "u1"),
    ("publisher_id", "<u2"),
    ("instrument_id", "<u4"),
    ("ts_event", "<i8"),
]
_ENTRY = [("price", "<i8"), ("size", "<u4")]
_TRAILER = [("ts_recv", "<i8"), ("ts_in_delta", "<i4"), ("sequence", "<u4")]
_LEVEL = np.dtype([("px", "<i8", 2), ("sz", "<u4", 2), ("ct", "<u4", 2)])  # bid, ask
_DAY_NS = 86_400 * 10**9


def _bytes(*names: str) -> list[tuple[str, str]]:
    return [(name, "u1") for name in names]


def _by_level(depth: int) -> np.dtype[np.void]:
    fields = _HEADER + _ENTRY + _bytes("action", "side", "flags", "depth") + _TRAILER
    return np.dtype([*fields, ("levels", _LEVEL, (depth,))])


_BY_ORDER = np.dtype(
    [
        *_HEADER,
        ("order_id", "<u8"),
        *_ENTRY,
        *_bytes("flags", "channel_id", "action", "side"),
        *_TRAILER,
    ]
)
_LAYOUTS = {160: _BY_ORDER, 10: _by_level(10), 1: _by_level(1)}  # by rtype


@dataclass(frozen=True)
class Records:
    """Records of one schema. Record k is of the instrument ``symbols[symbol[k]]``."""

    rows: NDArray[np.void]
    symbols: list[str]
    symbol: NDArray[np.integer]
    other_records: int = 0


def is_dbn(source: Source) -> bool:
    return source.head.startswith(b"DBN")


def read_records(source: Source) -> Iterator[Records]:
    return _read_dbn(source) if is_dbn(source) else _read_csv(source)


def _wrong_schema(source: Source, schema: object) -> InputError:
    return InputError(
        f"{source} holds {schema}, which is no order book. Download mbo, mbp-10 or mbp-1."
    )


def _read_dbn(source: Source) -> Iterator[Records]:
    buffer, intervals, rtype = b"", None, None
    for block in source.blocks():
        buffer += block
        if intervals is None:
            if len(buffer) < (size := 8 + int.from_bytes(buffer[4:8], "little")):
                continue
            intervals, buffer = _read_metadata(source, buffer[:size]), buffer[size:]
        data = np.frombuffer(buffer, np.uint8)
        starts, end = _frame(source, data)
        buffer, types = buffer[end:], data[starts + 1]
        rtype = rtype or next((int(t) for t in np.unique(types) if t in _LAYOUTS), None)
        if rtype is None:
            continue
        layout, ours = _LAYOUTS[rtype], starts[types == rtype]
        if not len(ours):
            continue
        if (data[ours].astype(np.int64) * 4 < layout.itemsize).any():
            raise source.damaged("a record is too short")
        windows = np.lib.stride_tricks.sliding_window_view(data, layout.itemsize)
        rows = windows[ours].view(layout).ravel()
        if ((rows["ts_recv"] < EARLIEST_NS) | (rows["ts_recv"] >= LATEST_NS)).any():
            raise source.damaged("a record has no arrival time")
        yield Records(rows, *_symbols(rows, intervals), len(starts) - len(ours))
    if buffer:
        raise source.damaged("it ends within a record")


def _read_metadata(source: Source, encoded: bytes) -> dict[str, list[Any]]:
    """For each instrument id, the dates on which it stands for each symbol."""
    try:
        metadata = databento_dbn.Metadata.decode(encoded)
    except (databento_dbn.DBNError, ValueError) as error:
        raise source.damaged(error) from None
    if metadata.schema is not None and str(metadata.schema) not in ("mbo", "mbp-10", "mbp-1"):
        raise _wrong_schema(source, f"the schema {metadata.schema}")
    intervals = defaultdict(list)
    mappings: dict[str, Any] = metadata.mappings
    for symbol, spans in mappings.items():
        for span in spans:
            intervals[span["symbol"]].append((span["start_date"], span["end_date"], symbol))
    return intervals


def _frame(source: Source, data: NDArray[np.uint8]) -> tuple[NDArray[np.int64], int]:
    """Where whole records start, and where the last ends. Each opens with its length in words."""
    starts, at = [np.empty(0, np.int64)], 0
    while at < len(data) and at + (size := 4 * int(data[at])) <= len(data):
        if size < 16:
            raise source.damaged("a record is too short")
        run = np.arange(at, min(len(data) - size + 1, at + 4096 * size), size)
        starts.append(run[: np.argmax(data[run] != data[at]) or None])
        at = int(starts[-1][-1]) + size
    return np.concatenate(starts), at


def _symbols(
    rows: NDArray[np.void], intervals: dict[str, list[Any]]
) -> tuple[list[str], NDArray[np.intp]]:
    keys, index = np.unique(
        (rows["ts_recv"] // _DAY_NS << 32) + rows["instrument_id"], return_inverse=True
    )
    symbols = []
    for day, number in (divmod(key, 2**32) for key in keys.tolist()):
        date, spans = dt.date(1970, 1, 1) + dt.timedelta(day), intervals.get(str(number), [])
        current = [symbol for start, end, symbol in spans if start <= date < end]
        symbols.append((current or [symbol for *_, symbol in spans] or [str(number)])[0])
    return symbols, index


def _read_csv(source: Source) -> Iterator[Records]:
    names = header(source)
    depth = sum(name.startswith("bid_px_") for name in names)
    if not depth and "order_id" not in names:
        raise _wrong_schema(source, "neither orders nor levels")
    levels = [f"{s}_{f}_{k:02}" for k in range(depth) for s in ("bid", "ask") for f in ("px", "sz")]
    needed = ["ts_recv", "ts_event", "publisher_id", "action", "side", "price", "size", "flags"]
    needed += [*(levels or ["order_id"]), "instrument_id"]
    require_columns(source, needed)
    for block in read_table(source, [*needed, "symbol"]):
        rows = np.zeros(len(block), _by_level(depth) if depth else _BY_ORDER)
        for name in ("ts_recv", "ts_event"):
            rows[name] = block.times(name)
        for name in ("publisher_id", "flags", "size"):
            rows[name] = _unsigned(block, name, rows.dtype[name])
        for name, letters in ("action", "ACMRTFN"), ("side", "ABN"):
            rows[name] = block.choice(name, {letter.lower(): ord(letter) for letter in letters})
        rows["price"] = _prices(block, "price")
        for level in range(depth):
            for side, stem in enumerate(("bid", "ask")):
                entry = rows["levels"][:, level]
                entry["px"][:, side] = _prices(block, f"{stem}_px_{level:02}")
                entry["sz"][:, side] = _unsigned(block, f"{stem}_sz_{level:02}", np.dtype("u4"))
        if not depth:
            rows["order_id"] = block.identifiers("order_id")
        symbols = block.text("symbol" if "symbol" in block else "instrument_id")
        symbols = pc.if_else(pc.equal(symbols, ""), block.text("instrument_id"), symbols)
        yield Records(rows, *replace(block, table=pa.table({"symbol": symbols})).labels("symbol"))


def _unsigned(block: Columns, name: str, dtype: np.dtype[Any]) -> NDArray[np.int64]:
    values = block.integers(name)
    block.require(
        name, (values >= 0) & (values <= np.iinfo(dtype).max), "is out of range. Correct the row"
    )
    return values


def _prices(block: Columns, name: str) -> NDArray[np.int64]:
    """Prices in billionths. An export writes them so, or as decimals, which are far smaller."""
    values = block.numbers(name, np.inf)
    known = np.abs(values) < NO_PRICE * 0.999
    values = np.where(known, values, 0)
    scaled = (np.abs(values) >= 1e7).any() and (values == np.rint(values)).all()
    values = np.rint(values * (1 if scaled else PRICE_SCALE))
    block.require(name, np.abs(values) < NO_PRICE * 0.999, "is out of range. Correct the row")
    return np.where(known, values.astype(np.int64), NO_PRICE)
