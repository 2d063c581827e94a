"""The files behind a path, and their bytes, whatever they are packed in."""

import bz2
import gzip
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import decode, one_line

type Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str] | Source]

BLOCK_BYTES = 1 << 22
MAX_LINE_CHARACTERS = 1 << 23
MAX_EXPANSION = 500
FREE_EXPANSION_BYTES = 1 << 26

_HEAD_BYTES = 1 << 16
_DOCUMENTS = (
    *(".txt", ".md", ".pdf", ".html", ".json", ".yaml", ".yml", ".toml", ".log", ".ini"),
    *(".checksum", ".md5", ".sha256", ".py", ".ipynb", ".png", ".xlsx", ".docx", "symbology.csv"),
    *(".unconfirmed", ".part", ".crdownload"),  # downloads that are under way or were cut short
)
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    b"BZh": bz2.open,
    b"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
}
# zipfile raises RuntimeError for a password and for a compression method that it lacks.
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Source:
    """A file, or a member of a zip archive. `named` is false if it was only found in one.

    Messages call it by its `label`, if the user does not know it by its path.
    """

    path: Path
    member: str = ""
    named: bool = True
    label: str = ""

    def __str__(self) -> str:
        return self.label or (f"{self.member} in {self.path}" if self.member else str(self.path))

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name if self.member else self.path.name

    @property
    def may_be_document(self) -> bool:
        """Whether it has a name like those of the notes and manifests that lie beside data."""
        return self.name.lower().endswith(_DOCUMENTS)

    @cached_property
    def head(self) -> bytes:
        """The first decompressed bytes."""
        return next(self.blocks(_HEAD_BYTES), b"")

    @property
    def head_text(self) -> str:
        return "".join(decode([self.head]))

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        """Stream the decompressed bytes."""
        try:
            with ExitStack() as stack:
                file: Any = stack.enter_context(self.path.open("rb"))
                left = max(FREE_EXPANSION_BYTES, MAX_EXPANSION * self.path.stat().st_size)
                if self.member:
                    archive = stack.enter_context(zipfile.ZipFile(file))
                    file = stack.enter_context(archive.open(self.member))
                for magic, decompressor in _DECOMPRESSORS.items():
                    if file.peek(8).startswith(magic):
                        file = stack.enter_context(decompressor(file))
                        break
                while block := file.read(size or BLOCK_BYTES):
                    if (left := left - len(block)) < 0:
                        raise InputError(
                            f"{self} expands to over {MAX_EXPANSION} times its size, which market "
                            "data does not.",
                            "If you trust it, decompress it first.",
                        )
                    yield block
        except _DAMAGE as error:
            raise self.damaged(error) from None

    def lines(self) -> Iterator[tuple[int, str]]:
        """Stream the text in blocks of whole lines, each with the number of its first line."""
        number = 1
        partial = ""
        for text in decode(self.blocks()):
            if len(partial) + len(text.partition("\n")[0]) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{self}, line {number}: over the limit of {MAX_LINE_CHARACTERS:,} characters "
                    "in a line.",
                    "Check that it is the right file.",
                )
            whole, end, partial = (partial + text).rpartition("\n")
            if end:
                yield number, whole
                number += whole.count("\n") + 1
        if partial:
            yield number, partial

    def damaged(self, cause: object) -> InputError:
        """The error for a file that stops short or cannot be decoded."""
        if isinstance(cause, PermissionError):
            return InputError(f"Cannot read {self}: {cause.strerror}.", "Check its permissions.")
        return InputError(
            f"{self} is truncated or damaged ({one_line(cause)}).", "Download or export it again."
        )


def path_list(paths: Paths) -> list[Path | Source]:
    """One path or several, as a list."""
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise InputError("No data was given.", "Name a file, a folder or a zip archive.")
    return [path if isinstance(path, Source) else Path(path).expanduser() for path in given]


def find_sources(paths: Paths) -> list[Source]:
    """The files that `paths` name, with folders and zip archives opened up."""
    sources: list[Source] = []
    for path in path_list(paths):
        if isinstance(path, Source):
            found = [path]
        elif path.is_dir():
            files = [file for file in sorted(path.rglob("*")) if file.is_file()]
            shown = [file for file in files if not _hidden(file.relative_to(path).parts)]
            found = [source for file in shown for source in _unpack(Source(file, named=False))]
        elif path.is_file():
            found = _unpack(Source(path))
        elif path.exists():
            raise InputError(f"{path} is a pipe or a device.", "Save the data to a file first.")
        else:
            raise InputError(f"{path} does not exist.", "Check the path.")
        if not found:
            raise InputError(
                f"{path} holds no files.", "Name a folder or an archive with data in it."
            )
        sources += found
    return sources


def _unpack(source: Source) -> list[Source]:
    if source.may_be_document and not source.named:
        return [source]
    if not source.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return [source]
    try:
        with zipfile.ZipFile(source.path) as archive:
            names = sorted(name for name in archive.namelist() if not name.endswith("/"))
    except _DAMAGE as error:
        raise source.damaged(error) from None
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{source} is an office document.", "Save the sheet as CSV.")
    shown = (name for name in names if not _hidden(PurePosixPath(name).parts))
    return [Source(source.path, name, named=False) for name in shown]


def _hidden(parts: Iterable[str]) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in parts)
