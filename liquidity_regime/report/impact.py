"""What a report says of the impact that it charged."""

from liquidity_regime.impact.parameters import Impact
from liquidity_regime.report.verdicts import Summary


def fitted_impact_text(summary: Summary, size: float) -> str:
    """`size` is that of a typical parent."""
    latest = summary["impact"][-1]
    impact = Impact.model_validate(latest["model"])
    return (
        "With fitted impact, each fill, resting or not, pays for how far it and the earlier fills "
        "moved the price, those of parents that overlap its own included. That is concave in size, "
        "fades over seconds to hours, and follows the forecast liquidity. A typical parent here is "
        f"{size / impact.day.volume:.2%} of a day's volume. For {latest['day']}: {impact.summary()}"
    )
