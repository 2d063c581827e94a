"""The reviews of several symbols as one."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from liquidity_regime.costs.totals import pooled
from liquidity_regime.study.results import Results, amended
from liquidity_regime.study.review.findings import findings
from liquidity_regime.study.review.record import ACTUAL
from liquidity_regime.study.running.scenarios import AS_RUN


def reviewed_total(by_symbol: Mapping[str, Results], total: Results) -> Results:
    """The `total` of a run of several symbols, with its verdicts on the fills as a review's are."""
    summary = total.summary
    reviews = {symbol: results.summary["review"] for symbol, results in by_symbol.items()}
    first = next(iter(reviews.values()))
    scenarios = {
        name: pooled(
            {symbol: results.scenarios[name] for symbol, results in by_symbol.items()},
            by_value=summary["terms"]["currency"] is not None,
        )
        for name in first["cases"]
        if all(name in review["cases"] for review in reviews.values())
    }
    checked = {(review["simulator"] or {}).get("strategy", "") for review in reviews.values()}
    review = findings(scenarios, summary["subject"], checked.pop() if len(checked) == 1 else "")
    review |= {key: first[key] for key in ("is_simulated", "has_orders")}
    others = [each for each in summary["comparisons"] if each["against"] != ACTUAL]
    changes = {
        "review": review,
        "comparison": review["cases"][AS_RUN],
        "comparisons": [review["cases"][AS_RUN], *others],
        "symbols": [
            row | {"comparison": reviews[row["symbol"]]["cases"][AS_RUN]}
            for row in summary["symbols"]
        ],
    }
    left_out = pd.concat({s: each.left_out for s, each in by_symbol.items()}, names=["symbol"])
    left_out = left_out.reset_index("symbol").reset_index(drop=True)
    return replace(total, summary=amended(summary, changes), left_out=left_out)
