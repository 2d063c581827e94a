from decimal import Decimal

import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.execution.records import OwnParent
from liquidity_regime.study.exports.fills import ExportedFill
from liquidity_regime.study.review.by_blotter import NO_ORDER, group_by_blotter
from liquidity_regime.study.review.by_fills import group_by_fills
from liquidity_regime.study.review.record import TradingRecord
from tests.support.own_fills import SECOND


@pytest.fixture
def desk(days):
    class Desk:
        def at(self, seconds):
            return days[1].session.open_ns + round(seconds * SECOND)

        def fill(self, seconds, quantity=10, side=1, **keys):
            return ExportedFill(self.at(seconds), side, 100.0, float(quantity), **keys)

        def order(self, start_s, end_s, quantity, order_id="", side=1):
            return OwnParent(
                self.at(start_s), self.at(end_s), side, Decimal(quantity), None, order_id
            )

        def alone(self, *fills):
            return group_by_fills(TradingRecord(fills), days, SECOND // 10, 120)

        def dealt(self, orders, *fills):
            return group_by_blotter(TradingRecord(fills, orders=orders), days, 60 * SECOND)

    return Desk()


def sizes(grouping):
    return [[fill.quantity for fill in order.fills] for order in grouping.orders]


def test_ids_group_fills_and_pauses_group_the_others(desk):
    grouping = desk.alone(
        desk.fill(10, 1, order_id="A", ordered_ns=desk.at(4)),
        desk.fill(20, 2, passive=True),
        desk.fill(30, 3, side=-1),
        desk.fill(140, 4),
        desk.fill(261, 5),
        desk.fill(500, 6, order_id="A"),
        desk.fill(5000, 7),
    )
    assert sizes(grouping) == [[1, 6], [2, 4], [3], [5]]
    spans = [(order.parent.start_ns, order.parent.end_ns) for order in grouping.orders]
    assert spans[:3] == [
        (desk.at(4), desk.at(500)),
        (desk.at(19.9), desk.at(140)),
        (desk.at(29.9), desk.at(30.9)),
    ]
    assert [fill.quantity for fill, _ in grouping.strays] == [7]
    assert "1 parent by their order ids, and 3 parents by side and time" in grouping.how
    assert "flatters the 1 that began with a resting fill" in grouping.caveats[0]


def test_decimal_sizes_add_up_exactly(desk):
    (order,) = desk.alone(desk.fill(10, 0.1), desk.fill(11, 0.2)).orders
    assert order.parent.quantity == Decimal("0.3")


def test_a_blotters_ids_win_over_time_and_another_id_is_a_stray(desk):
    orders = [
        desk.order(10, 100, 30, "A"),
        desk.order(20, 100, 30, "B"),
        desk.order(50, 99, 5, "C"),
    ]
    fills = (desk.fill(30 + k, k + 1, order_id=name) for k, name in enumerate("BAZ"))
    grouping = desk.dealt(orders, *fills)
    assert sizes(grouping) == [[2], [1], []]
    assert [(fill.order_id, why) for fill, why in grouping.strays] == [("Z", NO_ORDER)]
    assert not any(order.fault for order in grouping.orders)


def test_without_ids_a_fill_is_split_between_orders_and_keeps_its_fee(desk):
    orders = [desk.order(10, 100, 30), desk.order(20, 100, 10)]
    grouping = desk.dealt(orders, desk.fill(30, 50, fee=5.0), desk.fill(40, side=-1))
    assert sizes(grouping) == [[30], [10]]
    parts = [*(order.fills[0] for order in grouping.orders), grouping.strays[0][0]]
    assert [part.fee for part in parts] == [3, 1, 1]
    assert len(grouping.strays) == 2
    assert "more than one order" in grouping.caveats[0]


def test_an_unfinished_order_does_not_take_the_next_ones_fills(desk):
    orders = [desk.order(10, 100, 30), desk.order(110, 200, 10)]
    assert sizes(desk.dealt(orders, desk.fill(50), desk.fill(120))) == [[10], [10]]


def test_an_order_is_made_to_hold_its_fills(desk):
    orders = [desk.order(50, 100, 5, "A"), desk.order(60, 100, 10, "B")]
    grouping = desk.dealt(orders, desk.fill(20, order_id="A"), desk.fill(70, order_id="B"))
    parent = grouping.orders[0].parent
    assert (parent.start_ns, parent.quantity) == (desk.at(20), 10)
    assert len(grouping.caveats) == 2


def test_orders_of_a_day_without_fills_are_not_charged_as_unfilled(desk):
    orders = [desk.order(100 - 86_400, 200 - 86_400, 10), desk.order(10, 100, 10)]
    faults = [order.fault for order in desk.dealt(orders, desk.fill(50)).orders]
    assert faults == ["on a day of which the export has no fill", ""]


@pytest.mark.parametrize("order_id", ["A", ""])
def test_a_blotter_in_another_zone_is_refused(desk, order_id):
    with pytest.raises(InputError, match="another zone"):
        desk.dealt([desk.order(3610, 3700, 10, order_id)], desk.fill(50, order_id=order_id))
