"""The market data behind the events, for what needs prices too."""

from pathlib import Path
from typing import TYPE_CHECKING

from liquidity_regime.cli.console import progress

if TYPE_CHECKING:
    from liquidity_regime.feeds import ReadOptions
    from liquidity_regime.feeds.day import MarketDay


def market_days(data: list[Path], options: "ReadOptions") -> "list[MarketDay]":
    """The days in `data`, or none if it holds events CSVs."""
    from liquidity_regime.feeds.files.source import find_sources
    from liquidity_regime.feeds.reading import read_days
    from liquidity_regime.trades_through.csv_file import SIDECAR_SUFFIX, holds_events

    if all(s.name.endswith(SIDECAR_SUFFIX) or holds_events(s) for s in find_sources(data)):
        return []
    with progress() as report:
        return list(read_days(data, options, report))
