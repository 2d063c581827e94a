"""`horizon_secs: auto`: a parent ends when its estimate recommends."""

import math
from collections.abc import Callable

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.execution.estimates import Question, estimate
from liquidity_regime.forecasting.outlook import Outlook


def recommended_end_ns(
    outlook: Outlook | None, question: Question, warn: Callable[[str], None]
) -> int:
    """The end of the recommended duration, which counts open time from the outlook's own."""
    remedy = "Give the horizon in seconds."
    if outlook is None or outlook.learned is None:
        raise InputError(
            "The horizon is auto, but there are no forecasts to choose it from.",
            f"{remedy} Or add a RegimeActor whose model was fitted on market data, and send the "
            "order once its data has come.",
        )
    session = outlook.expectation.usual.session
    if outlook.now_ns < session.open_ns:
        raise InputError(f"The horizon is auto, but it is outside {session.hours}.", remedy)
    found = estimate(outlook, question)
    for text in found.warnings:
        warn(text)
    duration_ns = math.ceil(found.recommended["duration_s"] * SECOND_NS)
    return session.clock.after_ns(outlook.now_ns, duration_ns)
