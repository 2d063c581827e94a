"""Fills to tables of cost: a row per parent order, and a row per fill."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import RunError
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.costs.shortfall import (
    Fills,
    Floats,
    impact_per_bp,
    shortfall,
    slippage_bps,
    sweep_price,
)
from liquidity_regime.execution.records import Fill, ParentOrder
from liquidity_regime.execution.working_order import CLEAN_UP_NS
from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.tape import ASK, BID

MARKOUTS_S = (1, 10, 60)
ORDER_COLUMNS = ("start_ns", "side", "quantity", "filled", "arrival_mid", "shortfall_bps")
FILL_COLUMNS = (
    "start_ns",
    "ts_ns",
    "side",
    "price",
    "quantity",
    "fee",
    "liquidity",
    "mid",
    "reason",
)

type Row = dict[str, Any]


def measure(
    day: MarketDay,
    parents: Sequence[ParentOrder],
    fills: Sequence[Fill],
    outcomes: Mapping[ParentOrder, str],
) -> tuple[list[Row], list[Row]]:
    """The rows of the parents and of their fills. An order belongs to the latest parent begun."""
    starts = np.array([parent.start_ns for parent in parents], np.int64)
    owners = np.searchsorted(starts, [fill.ordered_ns for fill in fills], side="right") - 1
    _check(parents, fills, owners)
    times_ns = np.array([fill.ts_ns for fill in fills], np.int64)
    quantities = np.array([fill.quantity for fill in fills], np.float64)
    # A passive fill met the book before the message that caused it; a crossing one, after.
    met_ns = times_ns - np.array([fill.passive for fill in fills], np.int64)
    later_ns = [times_ns + seconds * SECOND_NS for seconds in MARKOUTS_S]
    ends = np.array([parent.end_ns for parent in parents], np.int64)
    quotes = sample_quotes(day, np.concatenate([starts, ends, met_ns, *later_ns]))
    opening, closing, at_fills = np.split(quotes, [len(starts), 2 * len(starts)])
    met, *later = at_fills.reshape(1 + len(MARKOUTS_S), len(fills))
    rests = [_rest(parent, quantities[owners == k]) for k, parent in enumerate(parents)]
    rest_prices = _rest_prices(day, parents, rests)

    orders, fill_rows = [], []
    for k, parent in enumerate(parents):
        own, side = owners == k, "buy" if parent.side > 0 else "sell"
        own_fills = [fills[at] for at in np.flatnonzero(own).tolist()]
        mine = Fills.of(
            own_fills,
            mid=met["mid"][own],
            far_touch=met["ask" if parent.side > 0 else "bid"][own],
        )
        row = {"start_ns": parent.start_ns, "side": side}
        row |= _costs(parent, mine, opening[k], closing[k], rest_prices[k])
        for seconds, quote in zip(MARKOUTS_S, later, strict=True):
            row[f"markout_{seconds}s_bps"] = slippage_bps(parent.side, mine, quote["mid"][own])
        outcome = outcomes.get(parent) or "unfinished" if rests[k] else "filled"
        orders.append(row | {"outcome": outcome})
        fill_rows += [
            {
                "start_ns": parent.start_ns,
                "ts_ns": fill.ts_ns,
                "side": side,
                "price": fill.price,
                "quantity": fill.quantity,
                "fee": fill.fee,
                "liquidity": "maker" if fill.passive else "taker",
                "mid": mid,
                "reason": fill.reason,
            }
            for fill, mid in zip(own_fills, mine.mid.tolist(), strict=True)
        ]
    return orders, fill_rows


def _costs(
    parent: ParentOrder, fills: Fills, opening: np.void, closing: np.void, rest_price: float
) -> Row:
    quantity, filled = float(parent.quantity), round(float(fills.quantity.sum()), 9)
    arrival_mid, volume = (
        round(float(opening["mid"]), 12),
        float(closing["volume"] - opening["volume"]),
    )
    vwap = float(closing["turnover"] - opening["turnover"]) / volume if volume else np.nan
    depth = float(opening["bid_depth"] + opening["ask_depth"]) / 2
    return {
        "quantity": quantity,
        "filled": filled,
        "arrival_mid": arrival_mid,
        **shortfall(parent.side, quantity, arrival_mid, fills, rest_price),
        "vwap_slippage_bps": slippage_bps(parent.side, fills, vwap),
        "passive_share": float(fills.quantity[fills.passive].sum()) / filled if filled else np.nan,
        "participation": filled / volume if volume else np.nan,
        "impact_per_bp": impact_per_bp(quantity, depth or quantity, fills),
    }


def _rest(parent: ParentOrder, quantities: NDArray[np.float64]) -> float:
    return round(float(parent.quantity) - float(quantities.sum()), 9)


def _check(parents: Sequence[ParentOrder], fills: Sequence[Fill], owners: NDArray[np.intp]) -> None:
    """A user's strategy can trade what it likes, but then its cost means nothing."""
    left = [float(parent.quantity) for parent in parents]
    deadlines = [parent.end_ns + 2 * CLEAN_UP_NS for parent in parents]
    for fill, k in zip(fills, owners.tolist(), strict=True):
        if k < 0 or fill.side != parents[k].side or fill.ts_ns > deadlines[k]:
            raise RunError(
                f"The fill at ts_ns {fill.ts_ns} belongs to no parent order. Trade only the "
                "parent's side, and leave no order working after its end."
            )
        left[k] = round(left[k] - fill.quantity, 9)
        if left[k] < 0:
            raise RunError(
                f"The parent of ts_ns {parents[k].start_ns} was overfilled by {-left[k]:g}. "
                "Count an order as live until the venue has closed it."
            )


def _rest_prices(
    day: MarketDay, parents: Sequence[ParentOrder], rests: Sequence[float]
) -> list[float]:
    """The price of sweeping each rest from the book at its parent's end.

    If that side is empty, the next book that has it is used, since the rest would have to wait.
    Failing that, the last one before.
    """
    prices = [np.nan] * len(parents)
    waiting = [k for k, rest in enumerate(rests) if rest]
    book, tapes = Book(), day.tapes()
    tape = next(tapes, None) if waiting else None
    latest: dict[int, tuple[Floats, Floats]] = {}
    for k in waiting:
        side, until_ns = ASK if parents[k].side > 0 else BID, parents[k].end_ns
        while True:
            while tape is not None:
                cut = int(np.searchsorted(tape["ts_ns"], until_ns, side="right"))
                book.apply(tape[:cut])
                if cut < len(tape):
                    tape = tape[cut:]
                    break
                tape = next(tapes, None)
            ladder = book.levels(side)
            if len(ladder[0]):
                latest[side] = ladder
            if len(ladder[0]) or tape is None:
                break
            until_ns = int(tape["ts_ns"][0])
        if side not in latest:
            touch = sample_quotes(day, [NEVER_NS])["mid"]
            latest[side] = touch, np.ones(1)
        prices[k] = sweep_price(*latest[side], rests[k])
    return prices
