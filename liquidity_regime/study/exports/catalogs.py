"""The fills in a catalog of either Nautilus version, as the rows of its fills report.

Both versions store these events as text columns, so Arrow reads them without Nautilus.
"""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import one_line
from liquidity_regime.feeds.files.dialect import TextRow
from liquidity_regime.feeds.pipeline.context import listing
from liquidity_regime.study.exports.sheets import Sheet

SUFFIXES = (".parquet", ".feather")

_FILL_FIELDS = (
    *("ts_event", "instrument_id", "strategy_id", "client_order_id", "trade_id"),
    *("order_side", "last_qty", "last_px", "commission", "liquidity_side"),
)
_ORDER_FIELDS = ("client_order_id", "exec_spawn_id", "tags", "ts_init")
_VOID_FIELDS = ("client_order_id", "trade_id", "voided_qty", "commission_voided")

type _Event = dict[str, str]


def read_catalog(path: Path) -> Sheet:
    """The `OrderFilled` events in a folder or in one file, with what their orders add to them.

    Whatever the venue has voided since is taken off.
    """
    files = _files(path, "order_filled") if path.is_dir() else [path]
    if not files:
        raise InputError(
            f"{path} holds neither a fills.csv nor a Nautilus catalog's order_filled events.",
            "Pass the file of your fills, or a catalog that was streamed to while they were made.",
        )
    _require_one_backtest(path, files)
    # A stream that was converted to Parquet is there twice.
    fills = {event["event_id"]: event for event in _events(files, (*_FILL_FIELDS, "event_id"))}
    initialized = _events(_files(path, "order_initialized"), _ORDER_FIELDS)
    orders = {event["client_order_id"]: event for event in initialized}
    # Each void of a trade includes the earlier ones, so the largest is the one that holds.
    voided = sorted(_events(_files(path, "order_fill_voided"), _VOID_FIELDS), key=_voided_amounts)
    voids = {(event["client_order_id"], event["trade_id"]): event for event in voided}
    rows = [[*_FILL_FIELDS, "exec_spawn_id", "tags", "order_time"]]
    for fill in fills.values():
        if void := voids.get((fill["client_order_id"], fill["trade_id"])):
            fill.update(_what_stands(fill, void))
        order = orders.get(fill["client_order_id"], {})
        spawn_id = order.get("exec_spawn_id", "")
        placed = orders.get(spawn_id, order).get("ts_init", "")
        rows.append([*map(fill.__getitem__, _FILL_FIELDS), spawn_id, order.get("tags", ""), placed])
    return Sheet([TextRow(line, cells) for line, cells in enumerate(rows)], separator=",")


def _amount(text: str) -> Decimal:
    """The number of a quantity, or of money such as 0.02 USD."""
    return Decimal(text.partition(" ")[0] or 0)


def _voided_amounts(void: _Event) -> tuple[Decimal, Decimal]:
    return _amount(void["voided_qty"]), _amount(void["commission_voided"])


def _what_stands(fill: _Event, void: _Event) -> _Event:
    quantity, fee = _voided_amounts(void)
    stands = {"last_qty": f"{_amount(fill['last_qty']) - quantity:f}"}
    if currency := fill["commission"].partition(" ")[2]:
        stands["commission"] = f"{_amount(fill['commission']) - fee:f} {currency}"
    return stands


def _files(folder: Path, kind: str) -> list[Path]:
    """The files of one kind of event: those in a folder of that name, or with it in their own."""
    name = re.compile(rf"{kind}(_\d+\.feather)?")
    return sorted(
        file
        for file in folder.rglob("*")
        if file.suffix in SUFFIXES and any(map(name.fullmatch, file.parts[-3:]))
    )


def _require_one_backtest(folder: Path, files: list[Path]) -> None:
    """Live runs follow one another, but backtests trade the same hours again."""
    runs = {
        str(parent)
        for file in files
        for parent in file.parents
        if parent.parent.name == "backtest" and parent.is_relative_to(folder)
    }
    if len(runs) > 1:
        raise InputError(
            f"{folder} holds the fills of several backtests: "
            f"{listing({Path(run).name for run in runs})}.",
            f"Pass the folder of one, such as {min(runs)}.",
        )


def _events(files: list[Path], fields: tuple[str, ...]) -> Iterator[_Event]:
    for file in files:
        table = _table(file)
        if not len(table):
            continue
        if missing := set(fields) - set(table.column_names):
            raise InputError(
                f"{file} is not a table of Nautilus's order events, since it lacks "
                f"{listing(missing)}.",
                "Pass a catalog's folder, or save your fills as CSV.",
            )
        columns = [_texts(table[name]) for name in fields]
        yield from (dict(zip(fields, cells, strict=True)) for cells in zip(*columns, strict=True))


def _table(file: Path) -> pa.Table:
    try:
        if file.suffix == ".parquet":
            return pq.ParquetFile(file).read()
        if not file.stat().st_size:  # a stream that nothing was written to
            return pa.table({})
        with pa.OSFile(str(file)) as stream:
            return pa.ipc.open_stream(stream).read_all()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"Cannot read {file} ({one_line(error)}).",
            "If a node is still writing it, stop that first.",
        ) from None


def _texts(column: pa.ChunkedArray) -> list[str]:
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("ns", "UTC")).cast(pa.int64())
    values = ("" if value is None else value for value in column.to_pylist())
    return [each.decode(errors="replace") if type(each) is bytes else str(each) for each in values]
