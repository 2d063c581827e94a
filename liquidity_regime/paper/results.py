"""A journal and its recorded feed to the results that a backtest gives."""

from collections.abc import Sequence
from decimal import Decimal

import pandas as pd

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.costs.ledger import FILL_COLUMNS, ORDER_COLUMNS, measure
from liquidity_regime.costs.tables import PreparedDay, price_path, stacked, tables
from liquidity_regime.detection import Signal
from liquidity_regime.execution.records import ParentOrder
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.paper.components import fill_from
from liquidity_regime.paper.feed_files import recorded_days
from liquidity_regime.paper.journal import Record
from liquidity_regime.paper.trader import Setup
from liquidity_regime.study.results import Results, summarise


def paper_results(setup: Setup, records: Sequence[Record]) -> Results:
    """Everything that the folder's runs have done, over all their restarts."""
    name, days = setup.config.subject_name, recorded_days(setup.out / "feed")
    outcomes = _parents(records)

    def of(kind: str) -> list[Record]:
        return [record for record in records if record["kind"] == kind]

    changes = [record for record in of("signal") if record["cause"] == "regime"]
    signals = pd.DataFrame(changes, columns=list(Signal.__dataclass_fields__))
    fills = [fill_from(record) for record in of("fill")]

    prepared, parts = [], []
    for day in days:
        own = signals[signals["ts_ns"].between(day.session.open_ns, day.session.close_ns - 1)]
        earlier = [r for r in of("model") if r["ts_ns"] < day.span_ns[1]]
        reference = earlier[-1]["days"] if earlier else []
        prepared.append(PreparedDay(day, reference, own, pd.DataFrame(price_path(day))))
        for side in (1, -1):
            if parents := [t for t in outcomes if t.side == side and _holds(day, t)]:
                starts = {parent.start_ns for parent in parents}
                theirs = [f for f in fills if f.side == side and f.ordered_ns in starts]
                parts.append(tables(name, prepared[-1], *measure(day, parents, theirs, outcomes)))
    orders = _joined([part[0] for part in parts], [*ORDER_COLUMNS, "regime"])
    fill_table = _joined([part[1] for part in parts], FILL_COLUMNS)

    caveats = [caveat for record in of("start") for caveat in record["caveats"]]
    if cut := sum(outcome in ("stopped", "interrupted") for outcome in outcomes.values()):
        caveats.append(
            f"{cut} parents were cut short by a stop, and their rests charged at that time."
        )
    if skipped := len(of("skipped")):
        caveats.append(
            f"{skipped} parents were skipped, because the feed was stale at their start."
        )
    if lost := len(outcomes) - len(orders):
        caveats.append(
            f"{lost} parents are only in the journal, because their feed is not recorded."
        )
    summary = summarise(setup.config, days, prepared, orders, name, caveats)
    # A first model catches up on the warm-up that it was fitted on, which is no prediction.
    warm_up_ns = next((record["ts_ns"] for record in of("model") if record["first"]), 0)
    return Results(summary, orders, fill_table, signals[signals["ts_ns"] >= warm_up_ns], prepared)


def _parents(records: Sequence[Record]) -> dict[ParentOrder, str]:
    """Each parent's outcome. One that was cut short ends when it was last heard of."""
    ends = {(r["start_ns"], r["side"]): r for r in records if r["kind"] == "end"}
    last_fills = {(r["ordered_ns"], r["side"]): r["ts_ns"] for r in records if r["kind"] == "fill"}
    outcomes = {}
    for record in (record for record in records if record["kind"] == "parent"):
        key = start_ns, side = record["start_ns"], record["side"]
        end: Record = ends.get(
            key, {"outcome": "interrupted", "ts_ns": last_fills.get(key, start_ns)}
        )
        cut_short = end["outcome"] in ("stopped", "interrupted")
        # A live node can fall behind, so a fill may come later than a backtest would allow.
        late = last_fills.get(key, 0) > record["end_ns"] + SECOND_NS
        end_ns = end["ts_ns"] if cut_short or late else record["end_ns"]
        outcomes[ParentOrder(start_ns, end_ns, side, Decimal(record["quantity"]))] = end["outcome"]
    return outcomes


def _holds(day: MarketDay, parent: ParentOrder) -> bool:
    return day.span_ns[0] <= parent.start_ns < day.session.close_ns


def _joined(parts: list[pd.DataFrame], columns: Sequence[str]) -> pd.DataFrame:
    empty = pd.DataFrame(columns=["strategy", "day", *columns])
    return stacked([empty, *parts]).sort_values("start_ns", kind="stable")
