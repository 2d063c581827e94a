"""Files that are made from a decoded day, once for all of a run's processes and for later runs."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from liquidity_regime.core.fingerprints import fingerprint
from liquidity_regime.core.user_cache import UserCache
from liquidity_regime.feeds.pipeline.decoded import DecodedDay
from liquidity_regime.feeds.pipeline.piece_file import missing, writing


def derived_folder(day: DecodedDay, what: str, inputs: object, make: Callable[[Path], None]) -> str:
    """The name of a folder in the day's scratch folder, which holds the files that `make` writes.

    They may depend on the day's rows, its session and `inputs`. `what` names them to the user.
    """
    key = fingerprint([what, day.digest, len(day.file), day.session, inputs])
    folder = day.scratch.folder / key
    if folder.is_dir():
        return key
    if not day.scratch.folder.is_dir():
        raise missing(day.scratch.folder)
    cache = UserCache.configured()
    with writing(folder):
        draft = Path(tempfile.mkdtemp(dir=day.scratch.folder))
        try:
            if not (cache and cache.restore(key, draft)):
                make(draft)
                if cache:
                    label = f"{what} of {day.instrument.symbol} on {day.session.day}"
                    cache.keep(key, sorted(draft.iterdir()), label)
            _publish(draft, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return key


def _publish(draft: Path, folder: Path) -> None:
    """Another process may have been quicker, with the same files."""
    try:
        draft.rename(folder)
    except OSError:
        if not folder.is_dir():
            raise
