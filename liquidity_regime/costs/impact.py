"""What the impact adds to the cost of parents that a replay filled without moving the price."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from liquidity_regime.core.arrays import Floats, Ints
from liquidity_regime.core.hours import SECOND_NS, Session
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.forecasting.activity import VARIANCE, VOLUME, bar_edges_ns, bars_between
from liquidity_regime.forecasting.parameters import ForecastParameters
from liquidity_regime.forecasting.sampling import read_at
from liquidity_regime.impact.liquidity import expected_bars
from liquidity_regime.impact.parameters import Impact
from liquidity_regime.impact.response import paid_by_trades
from liquidity_regime.trades_through.events import Events
from liquidity_regime.trades_through.recorded import finding_records


def dearness_through(
    day: MarketDay, events: Events, forecasts: ForecastParameters, impact: Impact
) -> tuple[Ints, Floats]:
    """Times ten seconds apart, and how dear the day's liquidity was forecast to be at each."""
    edges_ns = bar_edges_ns(*day.span_ns)
    bars = bars_between(edges_ns, read_at(day, finding_records(events), edges_ns))
    expected = expected_bars(forecasts, bars, day.session)
    return edges_ns[:-1], impact.day.dearness(expected[:, VARIANCE], expected[:, VOLUME])


class DayImpact(NamedTuple):
    """An impact on one day, and how dear its liquidity was forecast to be at `path_ns`."""

    impact: Impact
    session: Session
    path_ns: Ints
    dearness: Floats

    def charges_bps(self, parents: pd.DataFrame, fills: pd.DataFrame) -> "pd.Series[float]":
        """The mean impact of each of one side's parents, whose `start_ns` names their `fills`.

        Parents that overlap pay for each other, and the others are separate trials. A remainder
        pays as a last fill would.
        """
        parents = parents.sort_values("start_ns")
        starts_ns = parents["start_ns"]
        last_fills_ns = fills.groupby("start_ns")["ts_ns"].max()
        remainders = pd.DataFrame(
            {
                "start_ns": starts_ns,
                "ts_ns": [last_fills_ns.get(ts_ns, ts_ns) for ts_ns in starts_ns],
                "quantity": parents["quantity"] - parents["filled"],
            }
        )
        trades = pd.concat([part for part in (fills[remainders.columns], remainders) if len(part)])
        trades = trades[trades["quantity"] > 0].sort_values("ts_ns", kind="stable")
        is_apart = starts_ns >= parents["end_ns"].cummax().shift(fill_value=0)
        trial = trades["start_ns"].map(is_apart.cumsum().set_axis(starts_ns)).to_numpy()
        times_s = self._open_s(trades["ts_ns"].to_numpy(np.int64))
        sizes = trades["quantity"].to_numpy(np.float64)
        path_s = self._open_s(self.path_ns)
        paid = np.zeros(len(trades))
        for own in (trial == each for each in np.unique(trial)):
            terms = self.impact.terms
            paid[own] = paid_by_trades(terms, times_s[own], sizes[own], path_s, self.dearness)
        by_parent = pd.Series(paid).groupby(trades["start_ns"].to_numpy()).sum()
        return starts_ns.map(by_parent) / parents["quantity"]

    def _open_s(self, times_ns: Ints) -> Floats:
        """Seconds of open time since the open, so that nothing fades during a break."""
        session = self.session
        open_ns = [session.clock.between_ns(session.open_ns, each) for each in times_ns.tolist()]
        return np.array(open_ns, np.float64) / SECOND_NS
