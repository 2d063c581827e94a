"""Tapes as compressed bytes, at about a tenth of their size in memory."""

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from liquidity_regime.feeds.tape import ROW, Tape

_NAMES = ROW.names or ()
_COUNTERS = ("ts_ns", "order_id")  # these grow by small steps, and the other columns repeat


def pack(tape: Tape) -> bytes:
    """A Parquet file of the rows. The exchange time is stored as its lag behind the arrival."""
    columns = {name: np.ascontiguousarray(tape[name]) for name in _NAMES}
    columns["ts_event_ns"] = columns["ts_ns"] - columns["ts_event_ns"]
    sink = pa.BufferOutputStream()
    schema = pa.schema(
        pa.field(name, pa.from_numpy_dtype(ROW[name]), nullable=False) for name in _NAMES
    )
    parquet.write_table(
        pa.table(columns, schema),
        sink,
        compression="zstd",
        use_dictionary=[name for name in _NAMES if name not in _COUNTERS],
        column_encoding=dict.fromkeys(_COUNTERS, "DELTA_BINARY_PACKED"),
        write_statistics=False,
        store_schema=False,
    )
    return bytes(sink.getvalue())


def unpack(packed: bytes) -> Tape:
    """The rows that `pack` was given."""
    table = parquet.ParquetFile(pa.BufferReader(packed)).read(use_threads=False)
    tape = np.zeros(len(table), ROW)
    for name in _NAMES:
        tape[name] = table[name].to_numpy()
    tape["ts_event_ns"] = tape["ts_ns"] - tape["ts_event_ns"]
    return tape
