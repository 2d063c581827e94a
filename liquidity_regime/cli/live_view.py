"""A paper run's state: a panel on a terminal, and plain lines elsewhere."""

import datetime as dt
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from liquidity_regime.cli.console import err
from liquidity_regime.paper.trader import Status

_LINE_EVERY_S = 10.0
_STYLES = {"surge": "bold red", "calm": "bold green", "normal": "bold"}


@contextmanager
def live_view(title: str) -> Iterator[Callable[[Status], None]]:
    """Yield a function that shows a status."""
    if not err.is_terminal:
        yield _PlainLines()
        return
    with Live(Text("Connecting..."), console=err, auto_refresh=False) as live:
        live.refresh()
        yield lambda status: live.update(_panel(title, status), refresh=True)


def _facts(status: Status) -> dict[str, str]:
    reading = status.reading
    age_s = status.feed_age_s
    cost = status.cost_bps
    facts = {"regime": reading.regime.value if reading else "warming up"}
    if disorder := status.disorder:
        facts["disorder"] = f"ALARM on the {disorder.side} ({disorder.evidence})"
    elif reading:
        facts["disorder"] = "not watched" if status.disorder_level is None else "none"
    if reading:
        facts["up"] = f"{reading.up:.1f}/{reading.up_threshold:.1f}"
        facts["down"] = f"{reading.down:.1f}/{reading.down_threshold:.1f}"
        facts["pressure"] = f"{reading.pressure:+.2f}"
    return facts | {
        "feed": "STALE" if status.stale else "live",
        "feed age": "-" if age_s is None else f"{age_s:.1f} s",
        "sweeps": f"{status.sweeps:,}",
        "working orders": str(status.working_orders),
        "fills": f"{status.fills:,}",
        "cost so far": "-" if cost is None else f"{cost:.2f} bps",
    }


def _clock(status: Status) -> str:
    return f"{dt.datetime.fromtimestamp(status.now_ns // 10**9, dt.UTC):%Y-%m-%d %H:%M:%S} UTC"


def _panel(title: str, status: Status) -> Panel:
    grid = Table.grid(padding=(0, 2))
    bars = {}
    if reading := status.reading:
        bars["up"] = ProgressBar(reading.up_threshold, reading.up, 30, complete_style="red")
        bars["down"] = ProgressBar(reading.down_threshold, reading.down, 30, complete_style="green")
    if status.disorder_level is not None and not status.disorder:
        bars["disorder"] = ProgressBar(1, status.disorder_level, 30, complete_style="magenta")
    for label, value in _facts(status).items():
        style = "bold yellow" if value == "STALE" else _STYLES.get(value, "")
        style = "bold reverse magenta" if value.startswith("ALARM") else style
        grid.add_row(Text(label, "dim"), Text(value, style), bars.get(label, ""))
    return Panel(grid, title=Text(title), subtitle=_clock(status), width=68)


class _PlainLines:
    """Prints a line when an alarm, the feed or trading changes, and otherwise now and then."""

    def __init__(self) -> None:
        self._said: tuple[object, ...] | None = None
        self._due_s = 0.0

    def __call__(self, status: Status) -> None:
        facts = _facts(status)
        news = facts["regime"], facts.get("disorder"), facts["feed"], status.working_orders > 0
        if news != self._said or time.monotonic() >= self._due_s:
            self._said = news
            self._due_s = time.monotonic() + _LINE_EVERY_S
            err.print(f"{_clock(status)}: " + ", ".join(f"{k} {v}" for k, v in facts.items()))
