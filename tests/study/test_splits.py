"""A market that splits 4 for 1 must teach what the same market teaches without the split."""

import datetime as dt
from pathlib import Path

import numpy as np
import pytest

import liquidity_regime as lr
from liquidity_regime.feeds import read_days
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.model.units import unit_doubts
from liquidity_regime.study.config import Config
from liquidity_regime.study.planning.automatic import choose
from liquidity_regime.study.planning.plan import plan_days
from liquidity_regime.study.running.jobs import FindImpact
from tests.support.renamed import record

NOTICE = "2024-01-04 points to a split or a redenomination, 4 for 1"
CONFIG = Config(orders={"quantity": 1}, strategies={"vwap": {"schedule": "vwap"}})


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("splits")
    days = SyntheticMarket(days=3, session="09:30-09:45", sweeps_per_s=0.7).generate()
    split = record(folder / "split.tape", days, prices=[4, 4, 1], sizes=[1, 1, 4])
    return split, record(folder / "plain.tape", days, sizes=[4, 4, 4])


def test_a_plan_has_its_reference_in_the_traded_days_units(files):
    (before, split), (_, plain) = (plan_days(CONFIG, read_days(path), Path()) for path in files)
    assert (before.notes, plain.notes) == ((), ())
    assert NOTICE in split.notes[0]
    assert (4 * before.reference[0].rows["volume"] == plain.reference[0].rows["volume"]).all()
    assert split.volumes == pytest.approx(plain.volumes)
    assert split.placebo.events.rows.tolist() == plain.placebo.events.rows.tolist()
    model = lr.fit(plain.events, kernels=1)
    ours, theirs = (FindImpact(p, model, CONFIG.detector)()["impact"] for p in (split, plain))
    assert ours["day"]["volume"] == pytest.approx(theirs["day"]["volume"])
    assert ours["terms"] == [pytest.approx(term, rel=0.01) for term in theirs["terms"]]


def test_automatic_parents_are_sized_and_traded_after_the_split(files):
    def chosen(path, first):
        return {each.key: each.value for each in choose(CONFIG, read_days(path), first=first)}

    split = chosen(files[0], None)
    assert split["orders.quantity"] == chosen(files[1], dt.date(2024, 1, 4))["orders.quantity"]
    assert split["orders.first_day"] == "2024-01-04"


def test_a_fit_over_a_split_suits_the_later_days_and_detect_warns(files):
    with pytest.warns(UserWarning, match=NOTICE):
        split = lr.fit(files[0], kernels=1)
    plain = lr.fit(files[1], kernels=1)
    assert split.volumes == plain.volumes
    assert np.array(split.learned.usual) == pytest.approx(np.array(plain.learned.usual), rel=1e-3)
    assert split.learned.full.tactics.clip_size == plain.learned.full.tactics.clip_size
    with pytest.warns(UserWarning, match=f"{NOTICE}. A saved model keeps"):
        lr.detect(files[0], plain)


def test_a_model_from_before_the_data_is_doubted_by_its_sizes(files):
    first, second, third = lr.read_events(files[0]).by_session()
    model = lr.fit(first, kernels=1)
    assert unit_doubts(model, second, []) == []
    assert "as after a split or a redenomination" in unit_doubts(model, third, [])[0]


def test_a_backtest_names_the_split_among_its_caveats(files):
    config = {
        "orders": {"quantity": 100, "duration_s": 20, "every_s": 600, "first_day": "2024-01-04"},
        "model": {"kernels": 1},
        "detector": {"up_threshold": 6, "down_threshold": 6},
        "strategies": {"twap": {}},
    }
    assert NOTICE in lr.backtest(config, data=files[0]).summary()
