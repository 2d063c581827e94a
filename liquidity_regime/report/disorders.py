"""The parts of the report of `detect` that list the disorders, and say what followed alarms."""

import pandas as pd

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.detection.aftermath import HORIZON_S, MARKOUT_S, Spans, aftermath
from liquidity_regime.pages.page import Section, wall_clock
from liquidity_regime.trades_through.events import Events

_TITLE = "What followed"
_OUTCOMES = {
    "spread_bps": "spread, bps",
    "depth": "size at a best price",
    "volatility_bps": "volatility, bps",
    "makers_earned_bps": "what makers earned, bps",
}


def disorder_list(disorders: pd.DataFrame, tz: str) -> pd.DataFrame:
    """One day's disorders, for people to read."""
    return pd.DataFrame(
        {
            "disorder": wall_clock(disorders["ts_ns"], tz).strftime("%H:%M:%S"),
            "side hit": disorders["side"].array,
            "raised by": disorders["evidence"].str.replace("+", ", ").array,
            "estimated start": wall_clock(disorders["change_ns"], tz).strftime("%H:%M:%S"),
            "lasted, s": ((disorders["end_ns"] - disorders["ts_ns"]) // SECOND_NS).array,
        }
    )


def aftermath_section(events: Events, spans: Spans) -> Section:
    """What followed each kind of alarm in this data."""
    if not len(events.bars):
        return Section(_TITLE, ["A table of sweeps cannot show that. Pass the market data."])
    table = aftermath(events, spans)
    if table.empty:
        return Section(_TITLE, ["No alarm here has an ordinary time to be compared with."])
    method = (
        f"The {HORIZON_S // 60} minutes after each alarm are set against the same time on the "
        "other days, where no alarm held. Without such a day, they are set against ordinary times "
        "within half an hour, and an alarm with neither is left out. Makers' earnings are before "
        "fees, and are measured against the price "
        f"{MARKOUT_S} s after each trade. An interval that holds zero shows no difference. It "
        "takes the alarms to be independent, so it is too narrow if they cluster on a few days."
    )
    return Section(_TITLE, [method, pd.DataFrame(map(_row, table.to_dict("records")))])


def _row(found: dict[object, float]) -> dict[str, object]:
    digits = 0 if found["ordinary"] >= 100 else 2
    difference = f"{found['mean'] - found['ordinary']:+z,.{digits}f}"
    if pd.notna(found["low"]):
        difference += f" ({found['low']:+z,.{digits}f} to {found['high']:+z,.{digits}f})"
    return {
        "after a": found["after"],
        "alarms": found["alarms"],
        "measure": _OUTCOMES[str(found["outcome"])],
        "then": f"{found['mean']:z,.{digits}f}",
        "at ordinary times": f"{found['ordinary']:z,.{digits}f}",
        "difference (95%)": difference,
    }
