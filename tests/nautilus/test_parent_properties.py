"""Parents of every kind, against a venue that rejects, shrinks, delays and partly fills."""

import random
from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from liquidity_regime.nautilus.compat.runtime import native
from tests.support.parents import RESTING, market, most_per_second, work
from tests.support.scripted import at

PARENTS = st.fixed_dictionaries(
    {
        "side": st.sampled_from([1, -1]),
        "size": st.integers(1, 150),
        "kind": st.sampled_from(["market", "limit", "post-only", "expiring", "quote"]),
        "reduce_only": st.booleans(),
        "cancel_s": st.sampled_from([None, None, 1.35, 3]),
    }
)


@settings(max_examples=60)
@given(
    parents=st.lists(PARENTS, min_size=1, max_size=3),
    seed=st.integers(0, 3),
    latency_ms=st.sampled_from([0, 30, 150]),
    max_notional=st.sampled_from([None, 1500]),
    policy=st.sampled_from(
        [None, RESTING, {"stance": {"rest": True, "band": 1, "offset_ticks": 9}}]
    ),
    position=st.sampled_from([12, -12]),
)
def test_no_parent_overfills_breaks_an_instruction_or_stays_open(
    parents, seed, latency_ms, max_notional, policy, position
):
    """The risk engine denies large children, and the venue rejects those that would cross. Thin
    levels fill them in part, and a position that shrinks has the venue shrink them."""

    def send(user):
        for parent in parents:
            kind, side, terms = parent["kind"], parent["side"], {"horizon": "4"}
            terms |= {} if kind in ("market", "quote") else {"limit": 100 + side * 0.03}
            terms |= {"post-only": {"post_only": True}, "expiring": {"expire_s": 3.5}}.get(kind, {})
            size = parent["size"] * (100 if kind == "quote" else 1)
            quote = kind == "quote"
            user.send(side, size, reduce_only=parent["reduce_only"], quote_quantity=quote, **terms)

    def cancel(seconds):
        chosen = [k for k, parent in enumerate(parents) if parent["cancel_s"] == seconds]
        return lambda user: [user.cancel(k) for k in chosen]

    sign = 1 if position > 0 else -1
    steps = {
        0.6: lambda user: user.trade(sign, 12),
        1: send,
        2.1: lambda user: user.trade(-sign, 7),
    }
    steps |= {seconds: cancel(seconds) for seconds in (1.35, 3)}
    venue = {"latency_ms": latency_ms, "max_notional": max_notional}
    config = {"policy": policy, "interval_ms": 200, "clean_up_s": 1, "max_commands_per_s": 30}
    _, outcomes = work(steps, market(9, random.Random(seed)), venue, **config)

    assert most_per_second(outcomes) <= 30
    for asked, worked in zip(parents, outcomes, strict=True):
        side, kind, report = asked["side"], asked["kind"], worked.report
        assert all(order.is_closed for order in [worked.parent, *worked.children])
        assert worked.reported_ns < at(7.5)
        assert all(fill.ts_event <= worked.reported_ns for fill in worked.fills)
        assert worked.totals[1:] == (worked.filled, 0)
        assert all(child.is_reduce_only == asked["reduce_only"] for child in worked.children)
        if kind == "quote":
            spent = sum(f.last_qty.as_decimal() * f.last_px.as_decimal() for f in worked.fills)
            # A seller may get a better price than the one that it counted on.
            assert report.filled == spent <= 100 * asked["size"] * Decimal(1 if side > 0 else 1.001)
            continue
        assert report.filled == worked.filled == asked["size"] - report.rest <= asked["size"]
        assert (report.outcome == "filled") == (report.rest == 0)
        for fill in worked.fills:
            assert kind == "market" or side * fill.last_px.as_double() <= side * 100 + 0.0301
            assert kind != "post-only" or fill.liquidity_side == native.LiquiditySide.MAKER
            assert kind != "expiring" or fill.ts_event < at(3.5)
