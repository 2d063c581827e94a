"""A ledger's rows as the tables of a result, and the day that they belong to."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from liquidity_regime.costs.ledger import FILL_COLUMNS, LedgerRow
from liquidity_regime.execution.records import ChildRecord, OwnParent, ParentOrder
from liquidity_regime.execution.schedules import Vwap
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.outline import for_quotes
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.model import Model
from liquidity_regime.trades_through.events import Events

PRICE_POINTS = 1200
CHILD_COLUMNS = (
    *("start_ns", "side", "sent_ns", "closed_ns"),
    *("price", "quantity", "filled", "rests", "reason"),
)


@dataclass(frozen=True)
class PreparedDay:
    """A day with its model's reference days, its regime changes and a thinned path of its mid.

    A backtest also keeps its `model`, its `events` and its `vwap` schedule, from which a report
    redraws what a parent met. `disorders` holds each one's start and end, and is None if no alarm
    was watching. `mark_s` is how long after a fill its marked cost reads the mid.
    """

    day: MarketDay
    reference_days: list[str]
    signals: pd.DataFrame
    prices: pd.DataFrame
    model: Model | None = None
    events: Events | None = None
    vwap: Vwap | None = None
    disorders: Sequence[Sequence[int]] | None = None
    mark_s: int = 0

    def disorder_share(self, start_ns: int, end_ns: int) -> float:
        """The share of the time between the two that lay in a disorder."""
        if self.disorders is None:
            return np.nan
        overlaps_ns = (min(end_ns, last) - max(start_ns, first) for first, last in self.disorders)
        return sum(max(each, 0) for each in overlaps_ns) / max(end_ns - start_ns, 1)


def price_path(day: MarketDay) -> dict[str, list[float]]:
    """The day's mid, thinned for a figure."""
    times_ns = np.linspace(*day.span_ns, PRICE_POINTS).astype(np.int64)
    mids = sample_quotes(for_quotes(day), times_ns)["mid"]
    return {"ts_ns": times_ns.tolist(), "mid": mids.tolist()}


def child_rows(
    children: Sequence[ChildRecord], sent: Mapping[str, ParentOrder]
) -> list[list[object]]:
    """The `CHILD_COLUMNS` of each child of the `sent` parents, in the order of their sending."""
    return [
        [
            *(parent.start_ns, "buy" if parent.side > 0 else "sell"),
            *(getattr(child, name) for name in CHILD_COLUMNS[2:]),
        ]
        for child in sorted(children, key=lambda child: (child.sent_ns, child.rests))
        if (parent := sent.get(child.parent_id))
    ]


def with_child_counts(
    orders: list[LedgerRow], children: Sequence[ChildRecord], sent: Mapping[str, ParentOrder]
) -> list[LedgerRow]:
    """One side's parents with their `child_count`. A direct order is the latest parent's child."""
    starts_ns = [row["start_ns"] for row in orders]
    counts = Counter(
        sent[child.parent_id].start_ns
        if child.parent_id in sent
        else starts_ns[max(bisect_right(starts_ns, child.sent_ns) - 1, 0)]
        for child in children
    )
    return [row | {"child_count": counts[row["start_ns"]]} for row in orders]


def with_order_ids(table: pd.DataFrame, parents: Iterable[ParentOrder]) -> pd.DataFrame:
    """Each row with the user's `order_id` of its parent, which its start and its side identify."""
    ids = {
        (parent.start_ns, "buy" if parent.side > 0 else "sell"): parent.order_id
        for parent in parents
        if isinstance(parent, OwnParent)
    }
    keys = zip(table["start_ns"], table["side"], strict=True)
    return table.assign(order_id=pd.Series([ids.get(key, "") for key in keys], table.index, str))


def stacked(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Tables of one kind as one. Empty ones are left out, as their columns have no types."""
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def regimes_at(signals: pd.DataFrame, ts_ns: ArrayLike) -> list[str]:
    """The regime of both sides together at each time, from one session's changes."""
    both = signals[signals["scope"] == "both"]
    regimes = ["normal", *both["regime"]]
    changes = np.searchsorted(both["ts_ns"].to_numpy(np.int64), np.asarray(ts_ns), side="right")
    return [regimes[k] for k in changes.tolist()]


def tables(
    name: str, prepared: PreparedDay, orders: list[LedgerRow], fills: list[LedgerRow]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A ledger's rows under their strategy and day, with the regime and disorder that it met."""
    label = {"strategy": name, "day": prepared.day.session.day.isoformat()}
    regimes = regimes_at(prepared.signals, [row["start_ns"] for row in orders])
    met = [
        {
            "regime": regime,
            "disorder_share": prepared.disorder_share(row["start_ns"], row["end_ns"]),
            "order_id": "",  # until `with_order_ids` is given a blotter's parents
        }
        for row, regime in zip(orders, regimes, strict=True)
    ]
    columns = dict.fromkeys([*label, *FILL_COLUMNS, *(fills[0] if fills else ())])
    return (
        pd.DataFrame(label | row | own for row, own in zip(orders, met, strict=True)),
        pd.DataFrame((label | row for row in fills), columns=list(columns)),
    )
