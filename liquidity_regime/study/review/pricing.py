"""The user's own fills, priced by the backtest's ledger on the very parents that are replayed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from liquidity_regime.costs.ledger import measure
from liquidity_regime.costs.money import with_fees, with_values
from liquidity_regime.costs.tables import stacked, tables, with_order_ids
from liquidity_regime.execution.records import Fill, OwnParent, ParentOrder
from liquidity_regime.feeds.known_terms import terms_of
from liquidity_regime.study.config import Config
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.review.orders import Order
from liquidity_regime.study.review.record import ACTUAL
from liquidity_regime.study.running.runner import Runner

# Real fills hold their impact, and won their races.
_NO_CHARGES = {"impact_per_bp": 0.0, "fitted_impact_bps": 0.0, "contested_bps": 0.0}


@dataclass(frozen=True)
class NumberedParent(OwnParent):
    """Its `number` finds its order again, after a planner has moved its start."""

    number: int = 0


def price_actual(
    config: Config, runner: Runner, orders: Sequence[Order], fee_of: Callable[[ExportedFill], float]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of parents and of fills. The parents are in the order of each replay's."""
    parts = []
    for prepared, parents in zip(runner.days, runner.parents, strict=True):
        terms = terms_of(prepared.day)
        venue = config.venue.in_points(terms)
        sent = {str(_number(parent)): parent for parent in parents}
        fills = [
            _as_fill(fill, parent, key, fee_of(fill))
            for key, parent in sent.items()
            for fill in orders[_number(parent)].fills
        ]
        rows, fill_rows = measure(
            prepared.day,
            parents,
            fills,
            {},
            mark_s=prepared.mark_s,
            sent=sent,
            clean_up_ns=config.orders.clean_up_ns,
            taker_fee_bps=venue.taker_fee_bps,
            taker_fee_points=venue.taker_fee_per_unit,
        )
        assert len(fill_rows) == len(fills), "an order with fills that cannot count has a fault"
        rows = with_values([row | _NO_CHARGES for row in rows], terms)
        parts.append(tables(ACTUAL, prepared, rows, with_fees(fill_rows, terms)))
    traded = [parent for parents in runner.parents for parent in parents]
    order_parts, fill_parts = zip(*parts, strict=True)
    own_orders = with_order_ids(stacked(order_parts), traded)
    own_fills = stacked(fill_parts)
    if (own_orders["order_id"] != "").any():
        own_fills = with_order_ids(own_fills, traded)
    return own_orders, own_fills


def _number(parent: ParentOrder) -> int:
    assert isinstance(parent, NumberedParent)
    return parent.number


def _as_fill(fill: ExportedFill, parent: ParentOrder, key: str, fee: float) -> Fill:
    return Fill(
        ordered_ns=parent.start_ns,
        ts_ns=fill.ts_ns,
        side=fill.side,
        price=fill.price,
        quantity=fill.quantity,
        fee=fee,
        passive=bool(fill.passive),
        reason=fill.reason,
        parent_id=key,
    )
