"""Files whose rows come in any order, sorted on disk so that memory does not grow with them."""

import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np

from liquidity_regime.core.arrays import Records
from liquidity_regime.core.errors import InputError

HELD_ROWS = 1 << 17


def sort_records(blocks: Iterable[Records], key: str) -> Iterator[Records]:
    """The records of all the blocks, in the order of an integer field."""
    with tempfile.TemporaryFile(prefix="liquidity-regime-") as file:
        runs = list[list[int]]()
        dtype = None
        stored = 0
        last = None
        for block in filter(len, blocks):
            block = block.take(np.argsort(block[key], kind="stable"))
            dtype = block.dtype
            if last is None or block[key][0] < last:
                runs.append([stored, stored])
            _write(file, block)
            stored += len(block)
            runs[-1][1] = stored
            last = block[key][-1]
        if dtype is not None:
            yield from _merge(file, dtype, runs, key)


def _write(file: IO[bytes], block: Records) -> None:
    try:
        file.write(block.tobytes())
        file.flush()
    except OSError as error:
        raise InputError(
            f"Cannot sort the data in {tempfile.gettempdir()}: {error.strerror}.",
            "Set TMPDIR to a folder with more room.",
        ) from None


def _merge(
    file: IO[bytes], dtype: np.dtype[Any], runs: list[list[int]], key: str
) -> Iterator[Records]:
    """Merge sorted runs, each given as its next record's place in the file and its end."""
    share = max(HELD_ROWS // len(runs), 64)
    heads = [np.empty(0, dtype) for _ in runs]
    while True:
        for k, run in enumerate(runs):
            if 2 * len(heads[k]) < share and (count := min(share, run[1] - run[0])):
                file.seek(run[0] * dtype.itemsize)
                more = np.frombuffer(file.read(count * dtype.itemsize), dtype)
                heads[k] = np.concatenate([heads[k], more])
                run[0] += count
        unread = [head[key][-1] for head, run in zip(heads, runs, strict=True) if run[0] < run[1]]
        horizon = min(unread, default=np.iinfo(np.int64).max)
        cuts = [np.searchsorted(head[key], horizon, "right") for head in heads]
        ready = np.concatenate([head[:cut] for head, cut in zip(heads, cuts, strict=True) if cut])
        heads = [head[cut:] for head, cut in zip(heads, cuts, strict=True)]
        yield ready.take(np.argsort(ready[key], kind="stable"))
        if not unread:
            return
