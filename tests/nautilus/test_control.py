"""What a trader can change or cap once a parent is sent, and the venue's rules that bind it."""

import shutil
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

import liquidity_regime as lr
from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.venues import next_close_ns
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.increments import Increments
from tests.support.engine import V1
from tests.support.live.messages import enums, m
from tests.support.own_engine import TEST
from tests.support.parents import MARKET, RESTING, one, work
from tests.support.scripted import at


def command(action, which=0, **changes):
    def publish(user):
        parent_id = None if which is None else user.parents[which].client_order_id
        send = user.msgbus.publish if V1 else user.publish_message
        send(lr.ParentCommand.TOPIC, lr.ParentCommand(action, parent_id, **changes))

    return publish


def buy_100(*later, horizon="20", **config):
    """A parent at second 1, and then pairs of a second and a step."""
    steps = {1: lambda user: user.send(1, 100, horizon=horizon)}
    return work(steps | dict(later), **config)[1][0]


def filled_between(worked, start_s, end_s):
    return sum(int(f.last_qty) for f in worked.fills if at(start_s) <= f.ts_event < at(end_s))


def changed(instrument, **fields):
    kind = type(instrument)
    return kind.from_dict(kind.to_dict(instrument) | {"base_currency": "BTC"} | fields)


@pytest.mark.parametrize(("quantity", "filled"), [(60, 60), (250, 250), (10, 30)])
def test_the_quantity_is_amended_to_a_new_total(quantity, filled):
    worked = buy_100((6.5, command("amend", quantity=quantity)))
    assert filled_between(worked, 0, 6.5) == 30
    assert (worked.filled, worked.report.filled, worked.report.rest) == (filled, filled, 0)


def test_an_amended_limit_holds():
    worked = buy_100((6.5, command("amend", limit=99.00)))
    assert (worked.filled, worked.report.outcome) == (30, "out of time")


def test_the_remainder_is_spread_over_an_amended_horizon():
    worked = buy_100((6.5, command("amend", horizon_secs=4)))
    assert filled_between(worked, 0, 10.6) == 100
    assert 0 < filled_between(worked, 6.5, 8.5) < 50


def test_an_amended_urgency_hurries():
    plain = buy_100()
    hurried = buy_100((6.5, command("amend", urgency=8)))
    assert filled_between(hurried, 0, 12) > filled_between(plain, 0, 12) + 10


def test_a_pause_cancels_what_rests_and_what_was_missed_is_not_crossed_at_once():
    worked = buy_100((4.5, command("pause")), (14.5, command("resume")), policy=RESTING)
    assert not [child for child in worked.children if at(4.5) <= child.ts_init < at(14.5)]
    assert all(child.ts_last <= at(4.6) for child in worked.children if child.ts_init < at(4.5))
    assert filled_between(worked, 14.5, 16) <= 20
    assert worked.report.outcome == "filled"


def test_a_parent_that_stays_paused_says_so():
    assert buy_100((4.5, command("pause"))).report.outcome == "paused"


def test_one_command_stops_every_parent():
    steps = {1: lambda u: u.send(1, 100), 2: lambda u: u.send(-1, 100), 4: command("stop", None)}
    _, both = work(steps, policy=RESTING)
    assert [each.report.outcome for each in both] == ["stopped", "stopped"]
    assert all(child.ts_last <= at(4) for each in both for child in each.children)


@pytest.mark.parametrize("policy", [{}, RESTING])
def test_market_exit_stops_a_parent_that_has_built_a_position(policy):
    worked = buy_100((10.5, lambda user: user.market_exit()), policy=policy)
    assert (worked.report.outcome, filled_between(worked, 10.5, 30)) == ("cancelled", 0)


def test_cancel_all_orders_stops_a_parent_with_a_resting_child():
    worked = buy_100((4.5, lambda user: user.cancel_all_orders(TEST.id)), policy=RESTING)
    assert (worked.report.outcome, filled_between(worked, 4.5, 30)) == ("cancelled", 0)


def test_an_amendment_over_a_limit_changes_nothing():
    with pytest.warns(UserWarning, match="Cannot amend .* max_parent_quantity is 150"):
        worked = buy_100((6.5, command("amend", quantity=200, limit=99)), max_parent_quantity=150)
    assert worked.filled == 100


@pytest.mark.skipif(not V1, reason="Nautilus 2 refuses it with a warning of its own")
def test_nautiluss_modify_order_gets_a_warning_that_names_ours():
    def modify(user):
        parent = user.cache.order(user.parents[0].client_order_id)
        user.modify_order(parent, native.Quantity(10, 0))

    steps = {1: lambda user: user.send(1, 100, 100.05), 3.5: modify}
    with pytest.warns(UserWarning, match="Publish a ParentCommand"):
        work(steps)


@pytest.mark.parametrize(
    ("terms", "changes", "message"),
    [
        (["halt"], {}, "Unknown action"),
        (["amend"], {"quantity": 5}, "names no parent"),
        (["pause", "O-1"], {}, "named by its id"),
        (["stop"], {"limit": 5}, "takes no limit"),
        (["amend", native.ClientOrderId("O-1")], {"quantity": 0}, "cannot be 0"),
        (["amend", native.ClientOrderId("O-1")], {"limit": float("nan")}, "cannot be nan"),
    ],
)
def test_a_senseless_command_is_refused(terms, changes, message):
    with pytest.raises(InputError, match=message):
        lr.ParentCommand(*terms, **changes)


@pytest.mark.parametrize(
    "policy", [{}, RESTING, {"schedule": "almgren_chriss"}, {"schedule": "pov", "participation": 1}]
)
def test_max_participation_wins_over_the_deadline(policy):
    """Others trade 14 a second."""
    worked = one(1, 100, config={"policy": policy | {"max_participation": 0.1}})
    for second in range(2, 17):
        assert filled_between(worked, 0, second) <= 0.1 * 14 * (second - 1)
    assert worked.filled == 14  # the volume after its end allows it no more
    assert worked.report.outcome == "held back by max_participation"


def test_a_parent_sets_its_own_max_participation():
    assert one(1, 100, params={"max_participation": "0.1"}).filled == 14


@pytest.mark.parametrize(
    ("limits", "is_denied"),
    [
        ({"max_parent_quantity": 99}, True),
        ({"max_parent_quantity": 100}, False),
        ({"max_parent_value": 10_000}, True),
        ({"max_parent_value": 10_002}, False),
        ({"max_parent_value": {str(TEST.id): 5000}}, True),
        ({"max_parent_value": {"OTHER.SIM": 5000}}, False),
    ],
)
def test_a_parent_over_a_limit_is_denied_before_any_child(limits, is_denied):
    worked = one(1, 100, config=limits)
    assert (worked.filled, bool(worked.children)) == ((0, False) if is_denied else (100, True))
    assert (next(iter(limits)) in worked.report.outcome) == is_denied


def test_a_saved_parent_of_the_first_format_is_resumed(tmp_path):
    """It had bought 30 of 100, and has no order in this cache."""
    (tmp_path / "REGIME").mkdir()
    shutil.copy(Path(__file__).with_name("saved-parent.json"), tmp_path / "REGIME" / "O-1.json")
    user, _ = work({}, [each for each in MARKET if each.ts_init >= at(7)], state_dir=tmp_path)
    [report] = user.reports
    assert (report.filled, report.outcome, report.arrival_mid) == (100, "filled", 100)
    assert sum(int(e.last_qty) for e in user.heard if isinstance(e, native.OrderFilled)) == 70
    assert list(tmp_path.rglob("*.json")) == []


def test_a_key_that_the_policy_ignores_gets_a_warning():
    config = lr.RegimeExecutionAlgorithmConfig(policy={"tactic": "adaptive", "participation": 0.2})
    with pytest.warns(UserWarning, match="participation is ignored.*max_participation is a cap"):
        lr.RegimeExecutionAlgorithm(config)
    with pytest.warns(UserWarning, match="participation is ignored"):
        one(1, 10, params={"participation": "0.2"})


@pytest.mark.parametrize("action", ["HALT", "PAUSE", "PRE_OPEN", "CROSS"])
def test_no_child_is_sent_in_a_halt_or_an_auction(action):
    statuses = [
        m.InstrumentStatus(TEST.id, getattr(enums.MarketStatusAction, name), at(s), at(s))
        for s, name in ((4.52, action), (12.52, "TRADING"))
    ]
    worked = buy_100(messages=sorted([*MARKET, *statuses], key=lambda each: each.ts_init))
    assert not [child for child in worked.children if at(4.52) <= child.ts_init < at(12.52)]
    assert filled_between(worked, 12.52, 14) <= 20
    assert worked.filled == 100


def test_an_odd_lot_goes_last_and_alone():
    worked = one(1, 750, venue={"instrument": changed(TEST, lot_size="100")})
    sizes = [int(child.quantity) for child in worked.children]
    assert (sum(sizes), sizes[-1]) == (750, 50)
    assert {size % 100 for size in sizes[:-1]} == {0}


def test_a_stated_ladder_rounds_each_price_away_from_the_market():
    key = "tick_scheme_name" if V1 else "tick_scheme"
    passive = Increments(changed(TEST, **{key: "TOPIX100"})).tick_scheme
    assert (passive(1, 500_070), passive(-1, 500_030)) == (500_000, 500_100)  # whole yen there


@pytest.mark.parametrize(
    ("venue", "now", "close"),
    [
        ("NASDAQ", "2024-07-02 15:00", "2024-07-02 20:00"),
        ("NASDAQ", "2024-07-03 15:00", "2024-07-03 17:00"),
        ("XNYS", "2024-07-03 18:00", "2024-07-05 20:00"),
        ("CME", "2024-07-01 23:00", "2024-07-02 21:00"),
        ("XLON", "2024-07-02 09:00", "2024-07-02 15:30"),
        ("XLON", "2024-12-24 09:00", "2024-12-24 12:30"),
        ("BINANCE", "2024-07-02 09:00", "2024-07-03 00:00"),
    ],
)
def test_a_day_ends_at_the_venues_true_close(venue, now, close):
    assert next_close_ns(venue, pd.Timestamp(now).value) == pd.Timestamp(close).value


def test_a_reduce_only_parent_closes_a_position_below_the_minimum_notional():
    instrument = changed(TEST, min_notional=f"500 {TEST.quote_currency}")
    steps = {
        1: lambda user: user.trade(1, 10),
        2: lambda user: user.trade(-1, 8),
        3: lambda user: user.send(-1, 2, reduce_only=True),
    }
    _, [worked] = work(steps, venue={"instrument": instrument})
    assert (worked.report.outcome, worked.filled) == ("filled", Decimal(2))
