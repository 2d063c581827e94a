"""The grids of prices and sizes: those that were stated, or else those that the rows show."""

import math
from copy import copy
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple, Self

from liquidity_regime.feeds.facts import TickBand
from liquidity_regime.feeds.pipeline.steps import StepFinder
from liquidity_regime.feeds.pipeline.ticks import TickFinder
from liquidity_regime.feeds.tape import Tape


class Grids(NamedTuple):
    """A day's tick, the bands in which it is coarser, and its lot."""

    tick_size: Decimal
    tick_bands: tuple[TickBand, ...]
    lot_size: Decimal


@dataclass
class GridEvidence:
    """What the rows so far show of the grids, on the present day and on those before it."""

    ticks: TickFinder = field(default_factory=TickFinder)
    sizes: StepFinder = field(default_factory=StepFinder)
    stated_tick: Decimal | None = None
    stated_lot: Decimal | None = None

    def add(self, tape: Tape) -> None:
        self.ticks.add(tape)
        self.sizes.add(tape["size"])

    def next_day(self) -> Self:
        return replace(self, ticks=self.ticks.next_day(), sizes=copy(self.sizes))

    def after(self, earlier: Self) -> Self:
        """This evidence of one day alone, as if it had begun with the `earlier`."""
        sizes = StepFinder(math.gcd(earlier.sizes.units, self.sizes.units))
        return replace(self, ticks=self.ticks.after(earlier.ticks), sizes=sizes)

    def grids(self) -> Grids:
        tick_size, bands = (self.stated_tick, ()) if self.stated_tick else self.ticks.ticks()
        return Grids(tick_size, bands, self.stated_lot or self.sizes.found)
