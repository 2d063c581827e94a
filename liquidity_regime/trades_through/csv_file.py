"""Events as a CSV file, with a sidecar for what the rows cannot say."""

import hashlib
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.files import atomic_path, write_text
from liquidity_regime.core.hours import TradingHours
from liquidity_regime.core.settings import Settings
from liquidity_regime.core.text import read_text
from liquidity_regime.core.timestamps import TIME_FORMAT
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import header, read_table, require_columns
from liquidity_regime.feeds.tape import SIDE_NAMES
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.events import EVENT, WINDOW, Events

COLUMNS = "ts_ns", "side", "depth", "volume"
SIDECAR_SUFFIX = ".meta.json"

_MAX_SIDECAR_BYTES = 1 << 26


class _Sidecar(Settings):
    format_version: Literal[1]
    sha256: str
    symbol: str
    session: str
    tz: str
    definition: Definition
    windows: list[tuple[int, int, int, int]]


def write_events(events: Events, path: str | Path) -> None:
    """Write the events to `path`, and their hours, definition and windows beside it."""
    sidecar = _Sidecar(
        format_version=1,
        sha256=_digest(events.rows),
        symbol=events.symbol,
        session=events.hours.span,
        tz=events.hours.tz,
        definition=events.definition,
        windows=events.windows.tolist(),
    )
    with atomic_path(path) as scratch:
        events.to_frame().to_csv(
            scratch, index=False, lineterminator="\n", float_format=_plain, date_format=TIME_FORMAT
        )
        if not Path(path).is_dir():
            write_text(f"{path}{SIDECAR_SUFFIX}", sidecar.model_dump_json() + "\n")


def holds_events(source: Source) -> bool:
    names = set(header(source))
    return len(names & set(COLUMNS)) >= 3 and not names & {"price", "size"}


def read_rows(source: Source, tz: str) -> NDArray[np.void]:
    """The rows of an events CSV, in order of time."""
    require_columns(source, COLUMNS)
    blocks = [_rows(block, tz) for block in read_table(source, [*COLUMNS, "known_ns"])]
    return in_order(blocks)


def in_order(parts: Sequence[NDArray[np.void]]) -> NDArray[np.void]:
    """Join rows so that neither clock decreases."""
    rows = np.concatenate([np.empty(0, EVENT), *parts])
    rows = rows[np.argsort(rows["ts_ns"], kind="stable")]
    rows["known_ns"] = np.maximum.accumulate(rows["known_ns"])
    return rows


def with_sidecar(source: Source, rows: NDArray[np.void]) -> Events | None:
    """The events as they were written, or None if no sidecar vouches for these very rows."""
    path = Path(f"{source.path}{SIDECAR_SUFFIX}")
    if source.member or not path.is_file():
        return None
    try:
        sidecar = _Sidecar.model_validate_json(read_text(path, _MAX_SIDECAR_BYTES))
        hours = TradingHours.parse(sidecar.session, sidecar.tz)
        windows = np.array(sidecar.windows, WINDOW)
    except (ValidationError, InputError, OverflowError):
        raise InputError(
            f"{path} is damaged, or was written by a later version.",
            "Upgrade, run `events` again, or delete it and give --session and --tz.",
        ) from None
    if sidecar.sha256 != _digest(rows):
        warnings.warn(
            f"{source} has changed since {path.name} was written, so that file's hours, "
            "definition and gaps are ignored.",
            stacklevel=2,
        )
        return None
    edges = np.column_stack([windows["start_ns"], windows["end_ns"]]).ravel()
    window = np.searchsorted(windows["end_ns"], rows["ts_ns"])
    if (
        (np.diff(edges) < 0).any()
        or (window == len(windows)).any()
        or (windows["start_ns"][window] > rows["ts_ns"]).any()
    ):
        raise InputError(f"The windows in {path} do not hold the sweeps.", "Run `events` again.")
    return Events(rows, windows, hours, sidecar.definition, sidecar.symbol)


def _rows(block: Columns, tz: str) -> NDArray[np.void]:
    rows = np.zeros(len(block), EVENT)
    rows["ts_ns"] = block.times("ts_ns", tz)
    rows["known_ns"] = block.times("known_ns", tz) if "known_ns" in block else rows["ts_ns"]
    rows["side"] = block.choice("side", {name: side for side, name in enumerate(SIDE_NAMES)})
    rows["depth"] = block.integers("depth")
    rows["volume"] = block.numbers("volume")
    block.require("depth", rows["depth"] > 0, "is below 1", "Remove rows that are not sweeps.")
    block.require("volume", rows["volume"] > 0, "is not positive")
    return rows


def _digest(rows: NDArray[np.void]) -> str:
    """Of the values and not of the text, so that a file may be saved again in another dialect."""
    return hashlib.sha256(np.ascontiguousarray(rows).tobytes()).hexdigest()


def _plain(number: Any) -> str:
    return np.format_float_positional(number, trim="-")
