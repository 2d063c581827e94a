import numpy as np
import pandas as pd
import pytest

from liquidity_regime.costs.conduct import describe
from liquidity_regime.report.answer import answer
from liquidity_regime.study.results import amended
from liquidity_regime.study.review.findings import findings
from liquidity_regime.study.running.scenarios import charged


def answer_for(saving_bps, impact_bps, count=60, worked_by="", has_orders=True):
    """The marked costs say the opposite, and far more sharply."""
    noise = np.resize([0.5, -0.5, -0.3, 0.3, 0.0], count)
    starts_ns = 100 * np.arange(count)
    common = {"day": "2024-01-02", "start_ns": starts_ns, "end_ns": starts_ns + 50, "side": "buy"}
    common |= {"quantity": 1.0, "filled": 1.0, "arrival_mid": 100.0, "market_volume": 9.0}
    common |= {"regime": "normal", "passive_share": 0.5, "time_to_fill_s": 20.0}
    actual = pd.DataFrame(common | {"strategy": "actual", "shortfall_bps": 3 + noise})
    replay = pd.DataFrame(common | {"strategy": "adaptive", "shortfall_bps": 3.0 - saving_bps})
    actual["marked_cost_bps"] = 0.0
    replay["marked_cost_bps"] = saving_bps
    scenarios = {"as run": pd.concat([actual, replay])}
    if impact_bps is not None:
        scenarios["fitted impact"] = pd.concat([actual, charged(replay, impact_bps)])
    review = findings(scenarios, "adaptive", worked_by) | {
        "is_simulated": False,
        "has_orders": has_orders,
    }
    summary = {"symbol": "X", "synthetic": False, "subject": "adaptive", "caveats": []}
    strategies = describe(scenarios["as run"].reset_index(drop=True))
    return answer(amended(summary, {"review": review, "strategies": strategies}))


@pytest.mark.parametrize(
    ("saving_bps", "impact_bps", "verdict"),
    [
        (1, 0.2, "adaptive was cheaper under every assumption."),
        (1, 1, "adaptive looks cheaper, but that does not hold with fitted impact."),
        (1, None, "adaptive looks cheaper, but it pays no impact here, and you did."),
        (0, 0.01, "No difference can be shown."),
        (0, 1, "With impact, your fills were cheaper."),
        (-1, 0.2, "Your fills were cheaper."),
    ],
)
def test_the_verdict_goes_by_shortfall_and_must_survive_impact(saving_bps, impact_bps, verdict):
    first, _, third = answer_for(saving_bps, impact_bps)
    assert first.startswith(
        f"Your fills cost 3.00 bps; adaptive would have cost {3 - saving_bps:.2f}"
    )
    assert third.startswith(verdict)


def test_fills_without_their_blotter_cannot_win_outright():
    assert "favours them" in answer_for(-1, 0.2, has_orders=False)[2]


def test_a_few_parents_get_no_verdict():
    assert answer_for(1, 0.2, count=5)[2].startswith("There is no verdict")


def test_our_own_algorithms_fills_judge_the_backtest_first():
    first, _, third = answer_for(1, 0.2, worked_by="adaptive")
    assert first.startswith("A backtest of adaptive on the same 60 parents is 1.00 bps from")
    assert third.startswith("The backtest was too hopeful.")
