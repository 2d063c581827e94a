"""Tapes as compressed bytes, at about a tenth of their size in memory.

A day is unpacked again for every job, so the layout is chosen for that. A row is six words of
eight bytes. The two times and the order id are stored where they change, and the other words as
their places in a list of the different ones.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from liquidity_regime.core.arrays import Ints
from liquidity_regime.core.jit import compiled
from liquidity_regime.feeds.tape import ROW, Tape

_TS, _TS_EVENT, _PRICE, _SIZE, _ORDER_ID, _TAGS = range(6)
_STEPPING = _TS, _TS_EVENT, _ORDER_ID
_REPEATING = _PRICE, _SIZE, _TAGS
_WORDS = ROW.itemsize // 8
_WITHOUT_PADDING = 0xFFFFFF  # of the word that holds the kind, the side and the flags
_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)


def pack(tape: Tape) -> bytes:
    """The rows, without the padding between them."""
    columns = list(np.ascontiguousarray(tape).view(np.int64).reshape(-1, _WORDS).T)
    columns[_TAGS] = columns[_TAGS] & _WITHOUT_PADDING
    arrays: list[NDArray[Any]] = []
    for word in _STEPPING:
        steps = np.diff(columns[word])
        moves = steps != 0
        arrays += columns[word][:1], np.packbits(moves), _narrowed(steps[moves])
    for word in _REPEATING:
        encoded = pa.array(columns[word].copy()).dictionary_encode()
        arrays += encoded.dictionary.to_numpy(), _narrowed(encoded.indices.to_numpy())
    return pack_arrays(arrays)


def unpack(packed: bytes) -> Tape:
    """The rows that `pack` was given."""
    arrays = unpack_arrays(packed)
    count = len(arrays[-1])
    words = np.empty((count, _WORDS), np.int64)
    values = []
    places = np.zeros((_WORDS, count), np.uint32)
    stored = iter(arrays)
    for word in _STEPPING:
        first, moves, steps = next(stored), next(stored), next(stored)
        values.append(np.cumsum(np.concatenate([first, steps], dtype=np.int64)))
        if len(steps):
            _count_moves(moves, places[word])
    for word in _REPEATING:
        values.append(next(stored).copy())
        places[word] = next(stored)
    by_word = dict(zip(_STEPPING + _REPEATING, values, strict=True))
    _look_up(tuple(by_word[word] for word in range(_WORDS)), places, words)
    return words.view(ROW).ravel()


def pack_arrays(arrays: Sequence[NDArray[Any]]) -> bytes:
    """Flat arrays of numbers, of any lengths."""
    lists = [pa.ListArray.from_arrays([0, len(array)], array) for array in arrays]
    batch = pa.record_batch(lists, [""] * len(lists))
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema, options=_WRITING) as writer:
        writer.write_batch(batch)
    return bytes(sink.getvalue())


def unpack_arrays(packed: bytes) -> list[NDArray[Any]]:
    """The arrays that `pack_arrays` was given. They cannot be written to."""
    batch = pa.ipc.open_stream(packed, options=_READING).read_next_batch()
    return [column.values.to_numpy() for column in batch.columns]


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Whole numbers in the smallest type that holds them, since fewer bytes unpack faster."""
    least = values.min(initial=0)
    most = values.max(initial=0)
    for kind in np.uint8, np.uint16, np.int32:
        if np.iinfo(kind).min <= least and most <= np.iinfo(kind).max:
            return values.astype(kind)
    return values


@compiled
def _count_moves(bits: NDArray[np.uint8], places: NDArray[np.uint32]) -> None:
    """Give each row the number of bits that are set before it."""
    moves = 0
    for k in range(len(places) - 1):
        moves += bits[np.uint64(k >> 3)] >> (7 - (k & 7)) & 1
        places[np.uint64(k + 1)] = moves


@compiled
def _look_up(values: tuple[Ints, ...], places: NDArray[np.uint32], words: Ints) -> None:
    ts, ts_event, price, size, order_id, tags = values
    for k in range(len(words)):
        words[k, _TS] = ts[places[_TS, k]]
        words[k, _TS_EVENT] = ts_event[places[_TS_EVENT, k]]
        words[k, _PRICE] = price[places[_PRICE, k]]
        words[k, _SIZE] = size[places[_SIZE, k]]
        words[k, _ORDER_ID] = order_id[places[_ORDER_ID, k]]
        words[k, _TAGS] = tags[places[_TAGS, k]]
