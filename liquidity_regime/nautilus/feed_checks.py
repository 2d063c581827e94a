"""Signs that a feed cannot give the events that its model was fitted on."""

from collections.abc import Callable

import numpy as np

from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.model import Model
from liquidity_regime.trades_through.definition import Definition

_LATE_TRADES = 20
_LATE_SHARE = 0.03
_SLOW_SNAPSHOTS = 3
# The rate is implausible if it stays this many times off for this many watched minutes.
_IMPLAUSIBLE = ((10, 8.0), (60, 4.0))
_LEAST_SWEEPS = 50
_MINUTE_NS = 60 * SECOND_NS


class FeedChecks:
    """Calls `warn` once for each kind of trouble, with what to change."""

    def __init__(self, definition: Definition, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._warned = set[str]()
        self._quiet_ns = round(max(definition.quiet_ms, definition.clock_slack_ms) * 1e6)
        self._wait_ns = round(max(definition.book_wait_ms, 500) * 1e6)
        self._trades = 0
        self._late = 0
        self._first_trade_ns = 0
        self._trade_ns = 0
        self._trade_event_ns = 0
        self._slow_snapshots = 0
        self._snapshot_ns = 0
        self._snapshot_trades = 0
        self._minutes: list[tuple[int, float]] = []  # the sweeps seen and expected in each
        self._minute_ns = 0
        self._sweeps = 0

    def trade(self, ts_ns: int, ts_event_ns: int) -> None:
        """Notice the trades of one order that arrive after it was taken for complete."""
        self._trades += 1
        self._first_trade_ns = self._first_trade_ns or ts_ns
        same_order = ts_event_ns == self._trade_event_ns and ts_event_ns % SECOND_NS
        if same_order and self._quiet_ns < ts_ns - self._trade_ns:
            self._late += 1
            if self._late >= max(_LATE_TRADES, _LATE_SHARE * self._trades):
                self.once(
                    "late",
                    "The trades of one order arrive far apart, as Binance's aggregated ones do, so "
                    "sweeps are judged before their last level is in. Their depth and volume come "
                    "out too low. Fit the model with quiet_ms: 200.",
                )
        self._trade_ns = ts_ns
        self._trade_event_ns = ts_event_ns

    def snapshot(self, ts_ns: int, *, follows_snapshot: bool) -> None:
        """Notice a book that comes only as snapshots, with trades in the long waits between."""
        wait_ns = ts_ns - self._snapshot_ns
        if not follows_snapshot or wait_ns <= self._wait_ns:
            self._slow_snapshots = 0
        elif self._trades > self._snapshot_trades:
            self._slow_snapshots += 1
        if self._slow_snapshots >= _SLOW_SNAPSHOTS:
            self.once(
                "snapshots",
                f"The book comes as a snapshot every {wait_ns / SECOND_NS:.1f} s, which cannot "
                "show whether a trade emptied a level. Use a faster book or the best quotes "
                '(book_type="L1_MBP"), or fit the model on this feed itself.',
            )
        self._snapshot_ns = ts_ns
        self._snapshot_trades = self._trades

    def orders_without_snapshot(self) -> None:
        self.once(
            "incomplete",
            "The book of single orders began without a snapshot, so it lacks the orders that were "
            "already resting. Sweeps are miscounted, and the best prices can be wrong, until those "
            "are gone. Start before the session opens, or use the best quotes.",
        )

    def whole_seconds(self) -> None:
        self.once(
            "seconds",
            "Trades are stamped in whole seconds, as by Interactive Brokers, so they are timed by "
            "their arrival and match the book only roughly. Fit the model on this feed itself, as "
            "an actor does for its `instruments`.",
        )

    def only_quotes(self, model: Model) -> None:
        """Notice best quotes under a model that was fitted on a deeper book."""
        if model.learned and not model.learned.best_quotes_only:
            self.once(
                "quotes",
                "Only best quotes arrive, but the model was fitted on a deeper book, which gives "
                "somewhat different sweeps and forecasts. Subscribe to the book, or fit the model "
                "on best quotes.",
            )

    def book_missing(self, now_ns: int) -> None:
        """Notice trades that have come for a minute without any book."""
        if not 0 < self._first_trade_ns <= now_ns - _MINUTE_NS:
            return
        self.once(
            "book",
            "Trades come, but no book does, so the signal is stale. Subscribe to the book or the "
            "quotes, or fit the model with the source `trades-alone`.",
        )

    def trades_missing(self) -> None:
        stopped = "have stopped, so the signal is stale until they return. Check their connection."
        absent = (
            "never came, so the signal is stale. Subscribe to them, or fit the model with the "
            "source `book`."
        )
        self.once("trades", f"The book moves, but trades {stopped if self._trades else absent}")

    def rate(self, model: Model, now_ns: int, sweeps: int, *, watching: bool) -> int:
        """Compare the count of `sweeps` with the model's. Returns when to call again."""
        passed_ns = now_ns - self._minute_ns
        seen = sweeps - self._sweeps
        self._minute_ns = now_ns
        self._sweeps = sweeps
        if watching and passed_ns < 5 * _MINUTE_NS:
            usual = _usual_rate(model, now_ns)
            self._minutes = [*self._minutes[-59:], (seen, usual * passed_ns / SECOND_NS)]
            for minutes, factor in _IMPLAUSIBLE:
                self._compare(minutes, factor)
        return now_ns + _MINUTE_NS

    def _compare(self, minutes: int, factor: float) -> None:
        latest = self._minutes[-minutes:]
        seen = sum(pair[0] for pair in latest)
        expected = sum(pair[1] for pair in latest)
        # A burst is a surge and no fault, so most of the minutes must be too high by themselves.
        often_high = 2 * sum(count > 2 * usual for count, usual in latest) > minutes
        too_many = seen >= max(factor * expected, _LEAST_SWEEPS) and often_high
        if len(latest) == minutes and (too_many or expected >= max(factor * seen, _LEAST_SWEEPS)):
            self.once(
                "rate",
                f"In the last {minutes} minutes there were {seen:,} sweeps, where the "
                f"model expects {expected:,.0f}. Unless the market is that unusual, the model is "
                "of another instrument, feed or period. Fit it on recent days of this feed.",
            )

    def once(self, kind: str, text: str) -> None:
        """Warn, unless a warning of this kind has been given."""
        if kind not in self._warned:
            self._warned.add(kind)
            self._warn(text)


def _usual_rate(model: Model, now_ns: int) -> float:
    """The sweeps a second that the model expects at this time of day, with their offspring."""
    edges_ns, background = model.baseline_on(model.hours.session_at(now_ns))
    step = np.searchsorted(edges_ns[1:-1], now_ns, side="right")
    return float(background[:, step].sum() * model.mean_rates.sum() / np.sum(model.baseline))
