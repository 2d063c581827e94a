"""DataFrames as data. Each is read as a Parquet file would be, with the same checks."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import one_line
from liquidity_regime.feeds.files.source import Source

type OneData = str | os.PathLike[str] | pd.DataFrame | Source
type Data = OneData | Iterable[OneData]


def as_list(data: Data) -> list[OneData]:
    """One path or DataFrame, or several, as a list."""
    if isinstance(data, str | os.PathLike | pd.DataFrame) or not isinstance(data, Iterable):
        return [data]
    return list(data)


@contextmanager
def as_paths(data: Data) -> Iterator[list[Path | Source]]:
    """Paths for `data`. Those that stand for DataFrames last until the block ends."""
    is_one = isinstance(data, pd.DataFrame)
    given: Sequence[object] = as_list(data)
    with tempfile.TemporaryDirectory(prefix="liquidity-regime-") as folder:
        paths: list[Path | Source] = []
        for k, each in enumerate(given, 1):
            if isinstance(each, pd.DataFrame):
                path = Path(folder, f"{k}.parquet")
                _write(each, path)
                paths.append(Source(path, label="DataFrame" if is_one else f"DataFrame {k}"))
            elif isinstance(each, str | os.PathLike):
                paths.append(Path(each))
            elif isinstance(each, Source):
                paths.append(each)
            else:
                raise InputError(
                    f"Cannot read a {type(each).__name__}.",
                    "Pass paths of files or folders, or DataFrames of market data or of sweeps.",
                )
        yield paths


def with_index(frame: pd.DataFrame, time_column: str) -> pd.DataFrame:
    """The frame with its index as a column, if that has a name or holds times."""
    names = [name for name in frame.index.names if name is not None]
    if not names and isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis(time_column)
        names = [time_column]
    return frame.reset_index(drop=not names or bool(set(names) & set(frame.columns)))


def _write(frame: pd.DataFrame, path: Path) -> None:
    if frame.empty:
        raise InputError(
            "The DataFrame is empty.", "Pass one with rows of market data or of sweeps."
        )
    try:
        with_index(frame, "ts").rename(columns=str).to_parquet(path, index=False)
    except (pa.ArrowException, ValueError, TypeError) as error:
        raise InputError(
            f"Cannot read the DataFrame ({one_line(error)}).",
            "Give each column a name of its own, and values of one type.",
        ) from None
