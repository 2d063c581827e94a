"""Files to tapes: one reader per format, and the synthetic market."""

from typing import TYPE_CHECKING, Any

from liquidity_regime.feeds.options import ReadOptions

if TYPE_CHECKING:
    from liquidity_regime.feeds.reading import read_days

__all__ = ["ReadOptions", "read_days"]


def __getattr__(name: str) -> Any:
    # The readers load pandas, Arrow and numba, which most importers of this package do not need.
    if name == "read_days":
        from liquidity_regime.feeds.reading import read_days

        return read_days
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
