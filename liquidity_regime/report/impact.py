"""What a report says of the impact that it charged."""

from liquidity_regime.report.verdicts import Summary


def fitted_impact_text(summary: Summary, size: float) -> str:
    fit = summary["impact"][-1]
    slopes = fit["bps_per_unit"]
    half_life_s = fit["half_life_s"]
    by_regime = "".join(
        f", or {slope * size:.2g} in a {regime}"
        for regime, slope in slopes.items()
        if slope != slopes["normal"]
    )
    fading = f"fades with a half-life of {half_life_s:g} s" if half_life_s else "does not fade"
    return (
        "The fitted impact is the mid's response to signed volume on each day's reference days. "
        f"For {fit['day']}, trading {size:,g} moves the price by {slopes['normal'] * size:.2g} "
        f"bps{by_regime}, and the move {fading}. That explains {fit['r_squared']:.0%} of the "
        "mid's variance. Each fill, resting or not, pays for its parent's earlier fills and for "
        "half of its own."
    )
