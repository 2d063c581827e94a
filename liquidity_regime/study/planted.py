"""Regimes as spells of time, and on a synthetic day, beside the truth."""

import datetime as dt
from zoneinfo import ZoneInfo

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.feeds.synthetic import SyntheticDay
from liquidity_regime.study.runner import PreparedDay

type Spell = tuple[int, int, str]


def detected_spells(prepared: PreparedDay) -> list[Spell]:
    """The start, end and name of each surge and calm of both sides together."""
    both = prepared.signals[prepared.signals["scope"] == "both"]
    ends = [*both["ts_ns"].iloc[1:], prepared.day.span_ns[1]]
    spells = zip(both["ts_ns"], ends, both["regime"], strict=False)
    return [spell for spell in spells if spell[2] != "normal"]


def planted_spells(prepared: PreparedDay) -> list[Spell]:
    """The true regimes, which only a synthetic day has."""
    return list(prepared.day.planted) if isinstance(prepared.day, SyntheticDay) else []


def planted_and_detected(prepared: PreparedDay) -> list[dict[str, str]]:
    """A row of text per planted regime, with what was found in it, and one per false alarm."""
    zone = ZoneInfo(prepared.day.session.hours.tz)

    def span(spell: Spell) -> str:
        start, end = (dt.datetime.fromtimestamp(ts_ns // SECOND_NS, zone) for ts_ns in spell[:2])
        return f"{start:%H:%M}-{end:%H:%M}"

    rows, unmatched = [], detected_spells(prepared)
    for truth in planted_spells(prepared):
        found = [s for s in unmatched if s[2] == truth[2] and s[0] < truth[1] and s[1] > truth[0]]
        unmatched = [spell for spell in unmatched if spell not in found]
        delay = f"{(found[0][0] - truth[0]) / SECOND_NS:.0f} s" if found else "missed"
        rows.append((truth[0], truth[2], span(truth), ", ".join(map(span, found)), delay))
    rows += [(spell[0], spell[2], "", span(spell), "false alarm") for spell in unmatched]
    columns = ("regime", "planted", "detected", "delay")
    day = {"day": prepared.day.session.day.isoformat()}
    return [day | dict(zip(columns, row[1:], strict=True)) for row in sorted(rows)]
