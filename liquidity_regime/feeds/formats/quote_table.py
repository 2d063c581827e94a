"""Tables with a row for each quote or snapshot, and columns for each level's price and size."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.files.columns import Columns
from liquidity_regime.feeds.files.dialect import normal_name
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.files.tables import header
from liquidity_regime.feeds.pipeline.context import ReadContext
from liquidity_regime.feeds.pipeline.views import Ladders, ladders
from liquidity_regime.feeds.tape import ASK, BID, SIDE_NAMES

_SIDE = r"(?P<side>bids?|buy|asks?|offers?|ofr|sell)"
_FIELD = r"(?:(?P<price>prices?|px|prc|p)|(?P<size>sizes?|siz|sz|qty|quantity|amount|volume|vol))"
_LEVEL = r"(?:level|lvl|l)?(\d*)"
# Names without their punctuation: bid_px_00, bids[0].price, L1-BidSize, price_bid_1, bp1, bq1.
_SPELLINGS = [
    re.compile(pattern)
    for pattern in (
        rf"(?:best)?{_LEVEL}{_SIDE}{_LEVEL}{_FIELD}?{_LEVEL}",
        rf"(?:best)?{_FIELD}{_SIDE}{_LEVEL}",
        rf"(?P<side>[ab]){_LEVEL}(?:(?P<price>p|px|price)|(?P<size>[qsv]|sz|qty|size)){_LEVEL}",
    )
]
_ONE_SIDED_SHARE = 0.1


class LevelColumns(NamedTuple):
    """The columns of one level."""

    price: str
    size: str


def has_quotes(source: Source) -> bool:
    """Whether a table has columns for a bid's price and an ask's."""
    prices = {side for side, _, is_size in _parse(header(source)) if not is_size}
    return prices == {BID, ASK}


def find_levels(context: ReadContext, source: Source) -> list[LevelColumns]:
    """A table's levels: the bids, then as many asks. Empty if it has none."""
    names = header(source)
    given = {str(k): normal_name(v) for k, v in context.options.columns.items()}
    found = _parse(names)
    top = min((level for _, level, _ in found), default=0)
    for side, stem in enumerate(SIDE_NAMES):
        for is_size, ours in (False, stem), (True, f"{stem}_size"):
            if given.get(ours) in names:
                found[side, top, is_size] = given[ours]
    depths = [{level for s, level, size in found if s == side and not size} for side in (BID, ASK)]
    levels = []
    for side in (BID, ASK):
        for level in sorted(depths[BID] & depths[ASK]):
            if (side, level, True) not in found:
                raise InputError(
                    f"{source} has no size for its column {found[side, level, False]}, so nothing "
                    "says when a level is empty.",
                    "Export the sizes too, or name the column with --column "
                    f"{SIDE_NAMES[side]}_size=NAME.",
                )
            levels.append(LevelColumns(found[side, level, False], found[side, level, True]))
    return levels


def _parse(names: Sequence[str]) -> dict[tuple[int, int, bool], str]:
    """The names that belong to a level, by side, level and whether they hold its size."""
    found: dict[tuple[int, int, bool], str] = {}
    for name in names:
        bare = re.sub(r"[^a-z0-9]", "", name)
        if match := next(filter(None, (spelling.fullmatch(bare) for spelling in _SPELLINGS)), None):
            level = next((int(part) for part in match.groups("") if part.isdigit()), -1)
            side = BID if match["side"][0] == "b" else ASK
            found.setdefault((side, level, bool(match["size"])), name)
    # A plain `bid` beside numbered levels repeats the first of them.
    numbered = any(level >= 0 and not size for _, level, size in found)
    return {key: name for key, name in found.items() if key[1] >= 0 or not numbered}


class QuoteRows:
    """Turns one file's rows into views of the book."""

    def __init__(self, context: ReadContext, levels: Sequence[LevelColumns]) -> None:
        self._context = context
        self._levels = levels
        self._one_sided: bool | None = None
        self._latest: Mapping[str, NDArray[np.float64]] = {
            field: np.full((1, 2, 1), np.nan) for field in LevelColumns._fields
        }

    def views(self, block: Columns) -> tuple[Ladders, Ladders]:
        """Prices and sizes, best level first, whatever the order of the columns."""
        scale = self._context.price_scale()
        prices = ladders([block.decimals(level.price, np.nan, scale) for level in self._levels])
        sizes = ladders([block.decimal_sizes(level.size, np.nan) for level in self._levels])
        if self._one_sided is None:
            blank = np.isnan(prices[:, :, 0]).mean(axis=0)
            self._one_sided = len(self._levels) == 2 and bool(blank.min() > _ONE_SIDED_SHARE)
        if self._one_sided:
            self._context.note(
                "Many rows give one side only, so a blank side is taken as unchanged."
            )
            prices = self._carry("price", prices)
            sizes = self._carry("size", sizes)
        sizes = np.nan_to_num(sizes)
        keys = np.where(sizes > 0, prices * [[-1], [1]], np.inf)
        order = np.argsort(keys, axis=2, kind="stable")
        return np.take_along_axis(prices, order, 2), np.take_along_axis(sizes, order, 2)

    def _carry(self, field: str, values: Ladders) -> Ladders:
        values = np.concatenate([self._latest[field], values])
        rows = np.where(np.isnan(values), 0, np.arange(len(values))[:, None, None])
        values = np.take_along_axis(values, np.maximum.accumulate(rows), 0)
        self._latest = {**self._latest, field: values[-1:].copy()}
        return values[1:]
