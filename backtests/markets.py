"""The markets of the studies, and the rules that are the same for all of them."""

import argparse
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from statistics import median
from typing import NamedTuple

from pydantic import AliasChoices, Field, RootModel

from liquidity_regime.core.settings import Settings
from liquidity_regime.core.yaml_config import load_config
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.study.config.sections import DataSettings, OrderSettings, ReferenceSettings
from liquidity_regime.study.running.result_cache import ResultCache
from liquidity_regime.study.running.workers import Workers

REFERENCE_DAYS = 20
LONGEST_WARM_UP_MINUTES = 60


class MarketSettings(Settings):
    data: DataSettings
    design_days: int = Field(0, ge=0)
    venue: VenueSettings
    commission_bps: float = 0.0
    small: OrderSettings = Field(validation_alias=AliasChoices("small", "short"))
    large: OrderSettings | None = Field(None, validation_alias=AliasChoices("large", "long"))


class Market(NamedTuple):
    """A market's days, of which those from index `first` on are traded."""

    name: str
    settings: MarketSettings
    days: list
    first: int

    @property
    def unseen(self) -> int:
        """The index of the first day that is tested and had no part in any design."""
        return max(self.first, self.settings.design_days)

    def share_of_a_day(self, share: float) -> Decimal:
        """Whole lots, near that share of the median volume of the days before the unseen ones."""
        earlier = self.days[: self.unseen][-REFERENCE_DAYS:]
        volume = median(sample_quotes(day, [day.span_ns[1]])["volume"][0] for day in earlier)
        lot = earlier[-1].instrument.lot_size
        return Decimal(f"{share * volume:.2g}") // lot * lot

    @property
    def reference(self) -> ReferenceSettings:
        """Earlier days; or for a lone day its first half, and an hour at most."""
        if len(self.days) > 1:
            return ReferenceSettings(days=REFERENCE_DAYS)
        start_ns, end_ns = self.days[0].span_ns
        minutes = min(round((end_ns - start_ns) / 120e9), LONGEST_WARM_UP_MINUTES)
        return ReferenceSettings(warm_up_minutes=minutes)


def arguments(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder that the markets' paths start from")
    parser.add_argument("--markets", type=Path, default=Path(__file__).with_name("markets.yaml"))
    parser.add_argument("--days", type=int, default=30, help="test each market's last so many")
    return parser


def study_arguments(description: str) -> argparse.Namespace:
    """Those of a study that trades, and so has results to keep."""
    parser = arguments(description)
    parser.add_argument("out", type=Path)
    parser.add_argument("--jobs", type=int)
    return parser.parse_args()


def workers_of(given: argparse.Namespace) -> Workers:
    return Workers(ResultCache(given.out / "cache"), given.jobs)


def read_markets(given: argparse.Namespace) -> Iterator[Market]:
    for name, own in load_config(given.markets, RootModel[dict[str, MarketSettings]]).root.items():
        days = read_days([given.data / path for path in own.data.paths], own.data)
        yield Market(name, own, days, max(len(days) - given.days, min(len(days) - 1, 1)))
