import numpy as np
import pandas as pd
import pytest

import liquidity_regime as lr
from liquidity_regime.feeds.quotes import sample_quotes
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.trades_through.extraction import extract


def short(**more):
    return SyntheticMarket(session="09:30-09:50", days=1, plain_days=0, **more).generate()[0]


def test_the_seed_fixes_the_market():
    assert short().digest == short().digest != short(seed=1).digest


def test_the_book_shows_exactly_the_planted_sweeps_and_never_crosses():
    day = short()
    times, sides = day.sweeps()
    events = extract(day)
    assert events.rows["ts_ns"].tolist() == times.tolist()
    assert events.rows["side"].tolist() == sides.tolist()
    quotes = sample_quotes(day, next(day.tapes())["ts_ns"])
    assert (quotes["bid"] < quotes["ask"]).all()


def test_rates_are_those_of_the_closed_form():
    market = SyntheticMarket(days=20, plain_days=0)
    counts, seconds = {"surge": 0, "calm": 0}, 20 * 7200 / 5
    for day in market.generate():
        for start_ns, end_ns, regime in day.planted:
            counts[regime] += np.ptp(np.searchsorted(day.sweeps()[0], [start_ns, end_ns]))
    usual = market.sweeps_per_s / (1 - market.branching)
    assert counts["surge"] / seconds == pytest.approx(market.surge * usual, rel=0.05)
    assert counts["calm"] / seconds == pytest.approx(market.calm * usual, rel=0.12)


def test_simulate_writes_a_readable_market_and_its_truth(cli, tmp_path):
    assert cli("simulate", "--out", tmp_path, "--days", 1, "--plain-days", 0).status == 0
    (day,) = SyntheticMarket(days=1, plain_days=0, disorder=10).generate()
    assert lr.read_events(tmp_path / "market").rows["ts_ns"].tolist() == day.sweeps()[0].tolist()
    truth = pd.read_csv(tmp_path / "regimes.csv")
    assert list(truth.itertuples(index=False, name=None)) == day.planted
    (disorder,) = pd.read_csv(tmp_path / "disorders.csv").itertuples(index=False)
    assert disorder[:2] == day.planted_disorder[:2]
    assert disorder.side == ("bid", "ask")[day.planted_disorder.side]
