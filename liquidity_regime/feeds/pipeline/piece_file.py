"""A file in a scratch folder that holds pieces of bytes, any of which can be read alone."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from liquidity_regime.core.errors import InputError, RunError
from liquidity_regime.feeds.pipeline.scratch import ScratchFolder

_LENGTH_BYTES = 8


def append_piece(path: Path, piece: bytes) -> None:
    with writing(path), path.open("ab") as file:
        file.write(len(piece).to_bytes(_LENGTH_BYTES))
        file.write(piece)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Explain a failure to write in a scratch folder."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write decoded data to {path}: {error.strerror}.",
            "Set TMPDIR to a folder with more room.",
        ) from None


class PieceFile:
    """Reads what `append_piece` has finished writing. The folder lasts as long as this does."""

    def __init__(self, scratch: ScratchFolder, name: str) -> None:
        self._scratch = scratch
        self.path = scratch.folder / name

    def __len__(self) -> int:
        return len(self._offsets)

    def __getitem__(self, index: int) -> bytes:
        with self._open() as file:
            file.seek(self._offsets[index])
            return file.read(_length(file))

    def __iter__(self) -> Iterator[bytes]:
        with self._open() as file:
            while length := _length(file):
                yield file.read(length)

    @cached_property
    def _offsets(self) -> list[int]:
        offsets = [0]
        with self._open(buffering=0) as file:
            while length := _length(file):
                offsets.append(file.seek(length, os.SEEK_CUR))
        return offsets[:-1]

    def _open(self, buffering: int = -1) -> BinaryIO:
        if not self.path.is_file():
            raise missing(self.path)
        return self.path.open("rb", buffering)


def missing(path: Path) -> RunError:
    return RunError(
        f"The decoded data is not at {path}.",
        "If this is a worker on another machine, set TMPDIR to a folder that both share.",
    )


def _length(file: BinaryIO) -> int:
    return int.from_bytes(file.read(_LENGTH_BYTES))
