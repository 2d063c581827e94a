"""Databento's records as NumPy arrays, from DBN or from its CSV export."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import databento_dbn
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import header, read_table, require_columns
from liquidity_regime.feeds.files.times import EARLIEST_NS, LATEST_NS

PRICE_SCALE = 10**9
NO_PRICE = 2**63 - 1
_LARGEST = NO_PRICE * 0.999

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
# By rtype. The fields that we use lie in the same places in all the schemas of best quotes.
_SCHEMAS = {160: "mbo", 10: "mbp-10", 1: "mbp-1", 177: "cmbp-1", 194: "tcbbo", 197: "tbbo"}
_LAYOUTS = dict.fromkeys(_SCHEMAS, _by_level(1)) | {160: _BY_ORDER, 10: _by_level(10)}
_TRADES = 0  # the rtype of the schema trades, which is read only from a file of that schema
BOOK_SCHEMAS = "tcbbo", "tbbo", "cmbp-1", "mbp-1", "mbp-10", "mbo"  # the most detailed last


@dataclass(frozen=True)
class DbnRecords:
    """Records of one schema. Record k is of the instrument ``symbols[symbol[k]]``."""

    rows: NDArray[np.void]
    symbols: list[str]
    symbol: NDArray[np.integer]
    other_records: int = 0


def is_dbn(source: Source) -> bool:
    return source.head.startswith(b"DBN")


def is_json(source: Source) -> bool:
    return bool(re.match(r'\s*\{[^\n]*"hd":\s*\{[^\n]*"publisher_id"', source.head_text))


def schema_of(source: Source) -> str:
    """A DBN file's schema. An export has none, so there it is what the columns and rows show."""
    if is_dbn(source):
        return str(_metadata(source).schema or _schema_of_records(source))
    names = header(source)
    depth = sum(name.startswith("bid_px_") for name in names)
    if "action" not in names or not (depth or "order_id" in names):
        return "trades" if "action" in names else "bbo" if depth else "of bars or statistics"
    if depth != 1:
        return "mbp-10" if depth else "mbo"
    actions = (block.labels("action")[0] for block in read_table(source, ["action"]))
    only_trades = all(action.upper() == "T" for labels in actions for action in labels)
    if "bid_pb_00" in names:
        return "tcbbo" if only_trades else "cmbp-1"
    return "tbbo" if only_trades else "mbp-1"


def _schema_of_records(source: Source) -> str:
    """A stream that was saved from a live session names no schema."""
    for records in _read_dbn(source):
        schema = _SCHEMAS[int(records.rows["rtype"][0])]
        only_trades = (records.rows["action"] == ord("T")).all()
        return "tbbo" if schema == "mbp-1" and only_trades else schema
    return "of other records"


def read_records(source: Source, prices: "PriceScale") -> Iterator[DbnRecords]:
    return _read_dbn(source) if is_dbn(source) else _read_csv(source, prices)


def _read_dbn(source: Source) -> Iterator[DbnRecords]:
    buffer = b""
    intervals = None
    rtype = None
    layouts = _LAYOUTS
    for block in source.blocks():
        buffer += block
        if intervals is None:
            if len(buffer) < (size := 8 + int.from_bytes(buffer[4:8], "little")):
                continue
            metadata = _metadata(source)
            intervals = _intervals(metadata)
            if str(metadata.schema) == "trades":
                layouts = {_TRADES: _by_level(0)}
            buffer = buffer[size:]
        data = np.frombuffer(buffer, np.uint8)
        starts, end = _frame(source, data)
        buffer = buffer[end:]
        types = data[starts + 1]
        if rtype is None:
            rtype = next((int(t) for t in np.unique(types) if t in layouts), None)
        if rtype is None:
            continue
        layout = layouts[rtype]
        ours = starts[types == rtype]
        if not len(ours):
            continue
        if (data[ours].astype(np.int64) * 4 < layout.itemsize).any():
            raise source.damaged("a record is too short")
        windows = np.lib.stride_tricks.sliding_window_view(data, layout.itemsize)
        rows = windows[ours].view(layout).ravel()
        if ((rows["ts_recv"] < EARLIEST_NS) | (rows["ts_recv"] >= LATEST_NS)).any():
            raise source.damaged("a record has no arrival time")
        yield DbnRecords(rows, *_symbols(rows, intervals), len(starts) - len(ours))
    if buffer:
        raise source.damaged("it ends within a record")


def _metadata(source: Source) -> Any:
    size = 8 + int.from_bytes(source.head[4:8], "little")
    encoded = b""
    for block in source.blocks():
        if len(encoded := encoded + block) >= size:
            break
    try:
        return databento_dbn.Metadata.decode(encoded[:size])
    except (databento_dbn.DBNError, ValueError) as error:
        raise source.damaged(error) from None


def _intervals(metadata: Any) -> dict[str, list[Any]]:
    """For each instrument id, the dates on which it stands for each symbol."""
    intervals = defaultdict(list)
    mappings: dict[str, Any] = metadata.mappings
    for symbol, spans in mappings.items():
        for span in spans:
            intervals[span["symbol"]].append((span["start_date"], span["end_date"], symbol))
    return intervals


def _frame(source: Source, data: NDArray[np.uint8]) -> tuple[NDArray[np.int64], int]:
    """Where whole records start, and where the last ends. Each opens with its length in words."""
    starts = [np.empty(0, np.int64)]
    at = 0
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
        date = dt.date(1970, 1, 1) + dt.timedelta(day)
        spans = intervals.get(str(number), [])
        current = [symbol for start, end, symbol in spans if start <= date < end]
        symbols.append((current or [symbol for *_, symbol in spans] or [str(number)])[0])
    return symbols, index


def _read_csv(source: Source, scale: "PriceScale") -> Iterator[DbnRecords]:
    depth = sum(name.startswith("bid_px_") for name in header(source))
    quotes = [f"{side}_px_{level:02}" for level in range(depth) for side in ("bid", "ask")]
    needed = ["ts_recv", "ts_event", "publisher_id", "instrument_id", "action", "side"]
    needed += ["price", "size", "flags", *quotes, *(name.replace("px", "sz") for name in quotes)]
    by_order = not depth and "order_id" in header(source)
    needed += ["order_id"] if by_order else []
    require_columns(source, needed)
    for block in read_table(source, [*needed, "symbol"]):
        rows = np.zeros(len(block), _BY_ORDER if by_order else _by_level(depth))
        rows["ts_recv"] = block.times("ts_recv")
        rows["ts_event"] = block.exchange_times("ts_event")
        for name in ("publisher_id", "instrument_id", "flags", "size"):
            rows[name] = _unsigned(block, name, rows.dtype[name])
        for name, letters in ("action", "ACMRTFN"), ("side", "ABN"):
            rows[name] = block.choice(name, {letter.lower(): ord(letter) for letter in letters})
        rows["price"], *prices = scale.billionths(block, ["price", *quotes])
        for k, (name, price) in enumerate(zip(quotes, prices, strict=True)):
            entry = rows["levels"][:, k // 2]
            entry["px"][:, k % 2] = price
            entry["sz"][:, k % 2] = _unsigned(block, name.replace("px", "sz"), np.dtype("u4"))
        if by_order:
            rows["order_id"] = block.identifiers("order_id")
        symbols = block.text("symbol" if "symbol" in block else "instrument_id")
        symbols = pc.if_else(pc.equal(symbols, ""), block.text("instrument_id"), symbols)
        yield DbnRecords(
            rows, *replace(block, table=pa.table({"symbol": symbols})).labels("symbol")
        )


def _unsigned(block: Columns, name: str, dtype: np.dtype[Any]) -> NDArray[np.int64]:
    values = block.integers(name)
    block.require(
        name, (values >= 0) & (values <= np.iinfo(dtype).max), "is out of range", "Correct the row."
    )
    return values


class PriceScale:
    """Whether one export has its prices as decimals or in billionths, if it is not `given`.

    A fraction or a decimal point proves decimals, and the mark for no price proves billionths.
    Whole numbers are billionths as Databento writes them, but a spreadsheet may have dropped the
    point. Billionths come in steps of 100 or more.
    """

    def __init__(self, given: float | None, note: Callable[[str], None]) -> None:
        self._scale = given
        self._note = note

    def billionths(self, block: Columns, names: Sequence[str]) -> list[NDArray[np.int64]]:
        columns = [block.numbers(name, np.inf) for name in names]
        self._scale = self._scale or self._find(block, names, np.concatenate(columns))
        result = []
        for name, values in zip(names, columns, strict=True):
            known = np.abs(values) < _LARGEST
            values = np.rint(np.where(known, values, 0) * (PRICE_SCALE / (self._scale or 1)))
            block.require(name, np.abs(values) < _LARGEST, "is out of range", "Correct the row.")
            result.append(np.where(known, values.astype(np.int64), NO_PRICE))
        return result

    def _find(
        self, block: Columns, names: Sequence[str], values: NDArray[np.float64]
    ) -> int | None:
        known = np.abs(values[np.abs(values) < _LARGEST])
        if not known.any():
            return None
        pretty = (pc.match_substring_regex(block.text(name), r"[.,]\d{9}$") for name in names)
        if (known % 1).any() or any(pc.any(matches).as_py() for matches in pretty):
            return 1
        if np.count_nonzero(np.isfinite(values)) > len(known):
            return PRICE_SCALE
        fixed = known.max() >= 1e7 or (known.min() >= 1e3 and not (known % 100).any())
        if not fixed or known.max() < 1e9:
            taken, other = ("billionths", 1) if fixed else ("they stand", "1e9")
            self._note(
                f"The prices are whole numbers, and were read as {taken}. "
                f"If that is wrong, pass --price-scale {other}."
            )
        return PRICE_SCALE if fixed else 1
