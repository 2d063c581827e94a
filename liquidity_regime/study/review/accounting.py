"""What became of every fill and order, so that none drops out of a review unsaid."""

from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import counted
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.review.orders import Grouping

_COLUMNS = ("kind", "ts_ns", "side", "price", "quantity", "why", "order_id")

type _Row = tuple[str, int, int, float | None, float, str, str]


def left_out_table(grouping: Grouping) -> pd.DataFrame:
    """A row for each order and each fill that is in no cost, with the reason."""
    rows = list[_Row]()
    for order in (order for order in grouping.orders if order.fault):
        parent = order.parent
        size = float(parent.quantity)
        rows.append(
            ("order", parent.start_ns, parent.side, None, size, order.fault, parent.order_id)
        )
        rows += [_fill_row(fill, order.fault) for fill in order.fills]
    rows += [_fill_row(fill, why) for fill, why in grouping.strays]
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype({"ts_ns": "int64", "price": float})
    table["side"] = table["side"].map({1: "buy", -1: "sell"})
    return table.sort_values("ts_ns", kind="stable", ignore_index=True)


def counts(left_out: pd.DataFrame, kind: str) -> dict[str, int]:
    """How many orders, or fills, were left out for each reason."""
    return dict(Counter(left_out["why"][left_out["kind"] == kind]).most_common())


def left_out_share(left_out: pd.DataFrame, fills: Sequence[ExportedFill]) -> float:
    """Of the quantity that was filled."""
    dropped = left_out["quantity"][left_out["kind"] == "fill"].sum()
    return float(dropped / sum(fill.quantity for fill in fills))


def left_out_notes(left_out: pd.DataFrame, fills: Sequence[ExportedFill]) -> list[str]:
    if not len(left_out):
        return []
    share = left_out_share(left_out, fills)
    return [
        f"Left out of every cost, with {share:.1%} of the quantity that you filled: "
        f"{_reasons(left_out)}. left_out.csv lists them."
    ]


def nothing_to_review(left_out: pd.DataFrame, days: str) -> InputError:
    return InputError(
        f"None of your orders can be reviewed: {_reasons(left_out)}. {days}",
        "Pass the data of the days that you traded, and of the day before them for the model.",
    )


def remainder_notes(actual: pd.DataFrame) -> Iterator[str]:
    """What the part of the user's orders that never filled was charged."""
    short = actual[actual["filled"] < actual["quantity"]]
    if len(short):
        none = int((short["filled"] == 0).sum())
        yield (
            f"{len(short):,} of your orders did not fill in full, {none:,} of them not at all. A "
            "remainder is charged as if it had crossed after its order's end, as a replay's is. "
            f"That makes {actual['unfilled_bps'].mean():z.2f} bps of your cost. If you cancelled "
            "them, or the export lacks their fills, correct the blotter."
        )


def _reasons(left_out: pd.DataFrame) -> str:
    orders = counts(left_out, "order")
    fills = counts(left_out, "fill")
    parts = []
    for why in fills | orders:
        found = {"order": orders.get(why), "fill": fills.get(why)}
        parts.append(f"{' and '.join(counted(n, kind) for kind, n in found.items() if n)} {why}")
    return "; ".join(parts)


def _fill_row(fill: ExportedFill, why: str) -> _Row:
    return "fill", fill.ts_ns, fill.side, fill.price, fill.quantity, why, fill.order_id
