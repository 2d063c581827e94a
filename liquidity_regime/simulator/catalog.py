"""Days of market data to a Nautilus `ParquetDataCatalog`."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.decoder import OnProgress
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.contract import Contract
from liquidity_regime.simulator.messages import batches


def write_catalog(
    days: Sequence[MarketDay],
    folder: Path,
    contract: Contract,
    progress: OnProgress,
) -> str:
    """Add an instrument's days to the catalog in `folder`, whole or not at all. Returns its id."""
    instrument = contract.instrument(days)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".convert-", dir=folder.parent) as scratch:
            catalog = native.Catalog(Path(scratch), instrument)
            latest_ns = 0
            for done, day in enumerate(days, 1):
                for messages in batches(day, instrument, first_trade_id=day.session.open_ns):
                    trades = [m for m in messages if isinstance(m, native.TradeTick)]
                    books = (m for m in messages if isinstance(m, native.OrderBookDeltas))
                    deltas = [delta for book in books for delta in book.deltas]
                    latest_ns = _never_backwards(deltas, latest_ns)
                    catalog.write(deltas, trades)
                progress("Writing days", done, len(days))
            _move_in(Path(scratch), folder, str(instrument.id))
    except OSError as error:
        raise InputError(
            f"Cannot write {folder}: {error.strerror or error}.", "Choose a writable folder."
        ) from error
    return str(instrument.id)


def _never_backwards(deltas: list[native.OrderBookDelta], latest_ns: int) -> int:
    """Lift each exchange time to the latest so far, since Nautilus warns of every step back."""
    for k, delta in enumerate(deltas):
        if delta.ts_event >= latest_ns:
            latest_ns = delta.ts_event
        else:
            terms = delta.instrument_id, delta.action, delta.order, delta.flags, delta.sequence
            deltas[k] = native.OrderBookDelta(*terms, latest_ns, delta.ts_init)
    return latest_ns


def _move_in(scratch: Path, folder: Path, name: str) -> None:
    parts = sorted({file.parent.relative_to(scratch) for file in scratch.rglob("*.parquet")})
    if any((folder / part).exists() for part in parts):
        raise InputError(f"{folder} already holds {name}.", "Convert into another folder.")
    for part in parts:
        (folder / part).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(scratch / part, folder / part)
