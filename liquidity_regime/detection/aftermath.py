"""What followed each kind of alarm, against matched ordinary times."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import stats

from liquidity_regime.core.arrays import Flags, Floats, Ints
from liquidity_regime.core.hours import SECOND_NS
from liquidity_regime.detection.signal import Regime
from liquidity_regime.trades_through.bars import bars_at
from liquidity_regime.trades_through.events import Events

HORIZON_S = 300
MARKOUT_S = 60
OUTCOMES = ("spread_bps", "depth", "volatility_bps", "makers_earned_bps")
_RETURN_S = 10
_NEARBY_S = (-1800, -900, 900, 1800)
_LEAST_FOR_INTERVAL = 3

type Spans = Mapping[str, Ints]  # for each kind of alarm, a row with each one's start and end


def alarm_spans(events: Events, changes: pd.DataFrame, disorders: pd.DataFrame) -> Spans:
    """The disorders, and the surges and calms of both sides together."""
    both = changes[changes["scope"] == "both"]
    starts_ns = both["ts_ns"].to_numpy()
    closes_ns = [events.hours.session_at(ts_ns).close_ns for ts_ns in starts_ns.tolist()]
    ends_ns = np.minimum(np.append(starts_ns[1:], closes_ns[-1:]), closes_ns)
    regimes = np.column_stack([starts_ns, ends_ns]).astype(np.int64)
    return {
        "disorder": disorders[["ts_ns", "end_ns"]].to_numpy(),
        **{each.value: regimes[both["regime"] == each] for each in (Regime.SURGE, Regime.CALM)},
    }


def aftermath(events: Events, spans: Spans) -> pd.DataFrame:
    """A row for each kind of alarm and each of `OUTCOMES` that the data can show.

    Each alarm's next `HORIZON_S` is paired with the same time of day on the other days, where no
    alarm held then. Without such a day, it is paired with ordinary times near it on its own.
    `low` and `high` bound the mean difference with 95%, taking the alarms to be independent.
    """
    every_span = np.concatenate(list(spans.values()))
    days = [_Day(own, every_span) for own in events.by_session() if len(own.bars)]
    rows = []
    for kind, own in spans.items():
        pairs = np.array(list(_pairs(days, own[:, 0]))).reshape(-1, 2, len(OUTCOMES))
        for k, outcome in enumerate(OUTCOMES):
            known = pairs[np.isfinite(pairs[..., k]).all(axis=1), :, k]
            if len(known):
                rows.append({"after": kind, "outcome": outcome} | _compared(*known.T))
    return pd.DataFrame(rows)


def _pairs(days: list["_Day"], alarms_ns: Ints) -> Iterator[tuple[Floats, Floats]]:
    for day in days:
        for second in day.seconds_of(alarms_ns):
            matches = [(other, second) for other in days if other.is_ordinary(second)]
            nearby = [second + offset_s for offset_s in _NEARBY_S]
            matches = matches or [(day, each) for each in nearby if day.is_ordinary(each)]
            if matches and day.is_watched(second):
                ordinary = pd.DataFrame([other.outcomes(at) for other, at in matches]).mean()
                yield day.outcomes(second), ordinary.to_numpy()


def _compared(after: Floats, ordinary: Floats) -> dict[str, float]:
    differences = after - ordinary
    half = np.nan
    if len(after) >= _LEAST_FOR_INTERVAL:
        half = stats.t.ppf(0.975, len(after) - 1) * stats.sem(differences)
    return {
        "alarms": len(after),
        "mean": after.mean(),
        "ordinary": ordinary.mean(),
        "low": differences.mean() - half,
        "high": differences.mean() + half,
    }


class _Day:
    """One session, second by second. Second k ends k + 1 seconds after the open."""

    def __init__(self, events: Events, alarms: Ints) -> None:
        (session,) = events.sessions
        self._ends_ns = np.arange(session.open_ns, session.close_ns, SECOND_NS) + SECOND_NS
        windows = events.windows
        watched = np.column_stack([windows["start_known_ns"], windows["end_known_ns"]])
        self._watched = self._within(watched)
        self._alarmed = self._within(alarms)
        self._bars = bars_at(events.bars, self._ends_ns)

    def seconds_of(self, times_ns: Ints) -> list[int]:
        """The first whole second after each of the times that lie in this session."""
        own = times_ns[(self._ends_ns[0] - SECOND_NS <= times_ns) & (times_ns < self._ends_ns[-1])]
        return (np.searchsorted(self._ends_ns, own) + 1).tolist()  # type: ignore[no-any-return]

    def is_watched(self, second: int) -> bool:
        stretch = self._watched[max(second, 0) : second + HORIZON_S + MARKOUT_S]
        return bool(stretch.sum() == HORIZON_S + MARKOUT_S)

    def is_ordinary(self, second: int) -> bool:
        return self.is_watched(second) and not self._alarmed[second : second + HORIZON_S].any()

    def outcomes(self, second: int) -> Floats:
        """The `OUTCOMES` over the horizon from `second` on."""
        bars = self._bars[second : second + HORIZON_S]
        later = self._bars["price"][second + MARKOUT_S :][:HORIZON_S]
        earned = np.nansum(bars["paid"] - bars["net_volume"] * (later - bars["price"]))
        turnover = np.nansum(bars["volume"] * bars["price"])
        returns_bps = bars["move_bps"].reshape(-1, _RETURN_S).sum(axis=1)
        return np.array(
            [
                pd.Series(bars["spread_bps"]).mean(),
                pd.Series(bars["bid_size"] + bars["ask_size"]).mean() / 2,
                np.linalg.norm(returns_bps),
                1e4 * earned / turnover if turnover else np.nan,
            ]
        )

    def _within(self, spans_ns: Ints) -> Flags:
        inside = np.zeros(len(self._ends_ns), np.bool_)
        for first, last in np.searchsorted(self._ends_ns, spans_ns, "right").tolist():
            inside[first:last] = True
        return inside
