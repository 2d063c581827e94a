import threading

import pytest

from liquidity_regime.core.threads import one_ahead


@pytest.mark.parametrize("count", range(5))
def test_items_and_then_the_error_come_in_order(count):
    def items():
        yield from [None, 0, "", [], 4][:count]
        raise ValueError("the end")

    seen = []
    with pytest.raises(ValueError, match="the end"):
        seen.extend(one_ahead(items()))
    assert seen == [None, 0, "", [], 4][:count]


def test_a_later_item_is_made_while_the_one_before_is_held():
    made = threading.Event()

    def items():
        yield from range(3)
        made.set()
        yield 3

    stream = one_ahead(items())
    assert [next(stream), next(stream), made.is_set(), next(stream)] == [0, 1, False, 2]
    assert made.wait(30)
    assert list(stream) == [3]
