"""The README's picture: AMZN around the Federal Reserve's minutes of 19 November 2014.

Run `python -m backtests.disorder_picture AMZN docs/disorder.svg`, with the folder of its days.
"""

import sys
from pathlib import Path

import numpy as np

import liquidity_regime as lr
from backtests.forest import INK, svg, text
from backtests.real_alarms import RELEASE_S
from liquidity_regime.core.files import write_text
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.hawkes.baseline import clock_text
from liquidity_regime.pages.page import COLOURS
from liquidity_regime.trades_through.bars import bars_at
from liquidity_regime.trades_through.events import Events

WIDTH = 860
LEFT = 110
TOP = 62
PANEL = 84
GAP = 18
BOTTOM = TOP + 3 * (PANEL + GAP) - GAP
STEP_S = 10
SECONDS = np.arange(-900, 901)  # from the release


def picture(day: Events, model: lr.Model) -> str:
    session = day.sessions[0]
    release_ns = session.hours.wall_ns(session.day, RELEASE_S)
    times_ns = release_ns + SECONDS * SECOND_NS
    bars = bars_at(day.bars, times_ns)
    sweeps = np.searchsorted(day.rows["known_ns"], [times_ns, times_ns - STEP_S * SECOND_NS])
    panels = {
        "mid, dollars": bars["price"],
        "spread, bps": bars["spread_bps"],
        f"sweeps in {STEP_S} s": sweeps[0] - sweeps[1],
    }
    title = f"{day.symbol} on {session.day}: the Federal Reserve releases its minutes at 14:00"
    marks = [text(8, 20, title, bold=True)]
    for alarm in lr.detect(day, model).disorders.itertuples():
        start_s, end_s = (np.array([alarm.ts_ns, alarm.end_ns]) - release_ns) / SECOND_NS
        if SECONDS[0] < start_s < SECONDS[-1]:
            band = f"M{_x(start_s)} {TOP}H{_x(end_s)}V{BOTTOM}H{_x(start_s)}"
            marks.append(f'<path d="{band}" fill="{COLOURS["disorder"]}" opacity="0.2"/>')
            label = f"disorder after {start_s:.0f} s: {alarm.evidence.replace('+', ', ')}"
            marks.append(text(_x(start_s), TOP - 8, label))
    for k, (name, values) in enumerate(panels.items()):
        marks += _panel(TOP + k * (PANEL + GAP), name, values)
    marks.append(f'<path d="M{_x(0)} {TOP}V{BOTTOM}" stroke="{INK}" stroke-dasharray="3 3"/>')
    for second in SECONDS[::300].tolist():
        marks.append(
            text(_x(second), BOTTOM + 18, clock_text(day.hours, RELEASE_S + second), "middle")
        )
    return svg(WIDTH, BOTTOM + 28, marks)


def _x(second: float) -> float:
    return round(LEFT + (WIDTH - LEFT - 24) * (second - SECONDS[0]) / np.ptp(SECONDS), 1)


def _panel(top: float, name: str, values: np.ndarray) -> list[str]:
    low, high = values.min(), values.max()
    heights = top + PANEL * (high - values) / (high - low)
    points = " ".join(f"{_x(s)},{y:.1f}" for s, y in zip(SECONDS[::2], heights[::2], strict=True))
    return [
        f'<polyline points="{points}" fill="none" stroke="{INK}" stroke-width="0.9"/>',
        text(8, top + PANEL / 2 + 4, name),
        text(LEFT - 6, top + 8, f"{high:.{4 if high > 100 else 2}g}", "end"),
        text(LEFT - 6, top + PANEL, f"{low:.{4 if low > 100 else 2}g}", "end"),
    ]


if __name__ == "__main__":
    *earlier, last = lr.read_events(sys.argv[1]).by_session()
    write_text(Path(sys.argv[2]), picture(last, lr.fit(earlier)))
