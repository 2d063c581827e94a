"""Fills to tables of cost: a row per parent order, and a row per fill."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.errors import RunError
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.execution import costs
from liquidity_regime.execution.working_order import CLEAN_UP_NS
from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.nautilus.backtest import Fill
from liquidity_regime.nautilus.desk import Ticket

MARKOUTS_S = (1, 10, 60)
ORDER_COLUMNS = ("start_ns", "side", "quantity", "filled", "arrival_mid", "shortfall_bps")
FILL_COLUMNS = ("start_ns", "ts_ns", "side", "price", "quantity", "fee", "liquidity", "mid")

type Row = dict[str, Any]


def measure(
    day: MarketDay, tickets: Sequence[Ticket], fills: Sequence[Fill], outcomes: Mapping[Ticket, str]
) -> tuple[list[Row], list[Row]]:
    """The rows of the parents and of their fills. An order belongs to the latest parent begun."""
    starts = np.array([ticket.start_ns for ticket in tickets], np.int64)
    owners = np.searchsorted(starts, [fill.ordered_ns for fill in fills], side="right") - 1
    _check(tickets, fills, owners)
    table = np.array(
        [fill[1:] for fill in fills],
        [
            ("ts_ns", "i8"),
            ("side", "i8"),
            *((n, "f8") for n in ("price", "quantity", "fee")),
            ("passive", "?"),
        ],
    )
    # A passive fill met the book before the message that caused it; a crossing one, after.
    met_ns = table["ts_ns"] - table["passive"]
    later_ns = [table["ts_ns"] + seconds * SECOND_NS for seconds in MARKOUTS_S]
    ends = np.array([ticket.end_ns for ticket in tickets], np.int64)
    quotes = sample_quotes(day, np.concatenate([starts, ends, met_ns, *later_ns]))
    opening, closing, at_fills = np.split(quotes, [len(starts), 2 * len(starts)])
    met, *later = at_fills.reshape(1 + len(MARKOUTS_S), len(fills))
    rests = [_rest(ticket, table["quantity"][owners == k]) for k, ticket in enumerate(tickets)]
    rest_prices = _rest_prices(day, tickets, rests)

    orders, fill_rows = [], []
    for k, ticket in enumerate(tickets):
        own, side = owners == k, "buy" if ticket.side > 0 else "sell"
        mine = costs.Fills(
            **{name: table[name][own] for name in ("ts_ns", "price", "quantity", "fee", "passive")},
            mid=met["mid"][own],
            far_touch=met["ask" if ticket.side > 0 else "bid"][own],
        )
        row = {"start_ns": ticket.start_ns, "side": side}
        row |= _costs(ticket, mine, opening[k], closing[k], rest_prices[k])
        for seconds, quote in zip(MARKOUTS_S, later, strict=True):
            row[f"markout_{seconds}s_bps"] = costs.slippage_bps(
                ticket.side, mine, quote["mid"][own]
            )
        outcome = outcomes.get(ticket) or "unfinished" if rests[k] else "filled"
        orders.append(row | {"outcome": outcome})
        for fill, mid in zip(table[own].tolist(), mine.mid.tolist(), strict=True):
            values = (
                ticket.start_ns,
                fill[0],
                side,
                *fill[2:5],
                "maker" if fill[5] else "taker",
                mid,
            )
            fill_rows.append(dict(zip(FILL_COLUMNS, values, strict=True)))
    return orders, fill_rows


def _costs(
    ticket: Ticket, fills: costs.Fills, opening: np.void, closing: np.void, rest_price: float
) -> Row:
    quantity, filled = float(ticket.quantity), round(float(fills.quantity.sum()), 9)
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
        **costs.shortfall(ticket.side, quantity, arrival_mid, fills, rest_price),
        "vwap_slippage_bps": costs.slippage_bps(ticket.side, fills, vwap),
        "passive_share": float(fills.quantity[fills.passive].sum()) / filled if filled else np.nan,
        "participation": filled / volume if volume else np.nan,
        "impact_per_bp": costs.impact_per_bp(quantity, depth or quantity, fills),
    }


def _rest(ticket: Ticket, quantities: NDArray[np.float64]) -> float:
    return round(float(ticket.quantity) - float(quantities.sum()), 9)


def _check(tickets: Sequence[Ticket], fills: Sequence[Fill], owners: NDArray[np.intp]) -> None:
    """A user's strategy can trade what it likes, but then its cost means nothing."""
    left = [float(ticket.quantity) for ticket in tickets]
    deadlines = [ticket.end_ns + 2 * CLEAN_UP_NS for ticket in tickets]
    for fill, k in zip(fills, owners.tolist(), strict=True):
        if k < 0 or fill.side != tickets[k].side or fill.ts_ns > deadlines[k]:
            raise RunError(
                f"The fill at ts_ns {fill.ts_ns} belongs to no parent order. Trade only the "
                "parent's side, and leave no order working after its end."
            )
        left[k] = round(left[k] - fill.quantity, 9)
        if left[k] < 0:
            raise RunError(
                f"The parent of ts_ns {tickets[k].start_ns} was overfilled by {-left[k]:g}. "
                "Count an order as live until the venue has closed it."
            )


def _rest_prices(day: MarketDay, tickets: Sequence[Ticket], rests: Sequence[float]) -> list[float]:
    """The price of sweeping each rest from the book at its parent's end.

    If that side is empty, the next book that has it is used, since the rest would have to wait.
    Failing that, the last one before.
    """
    prices = [np.nan] * len(tickets)
    waiting = [k for k, rest in enumerate(rests) if rest]
    book, tapes = Book(), day.tapes()
    tape = next(tapes, None) if waiting else None
    latest: dict[int, tuple[costs.Floats, costs.Floats]] = {}
    for k in waiting:
        side, until_ns = ASK if tickets[k].side > 0 else BID, tickets[k].end_ns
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
        prices[k] = costs.sweep_price(*latest[side], rests[k])
    return prices
