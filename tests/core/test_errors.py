import copy

import pytest

from liquidity_regime.core.errors import InputError, RunError


@pytest.mark.parametrize("kind", [InputError, RunError])
def test_an_error_keeps_its_cause_and_remedy_when_it_is_copied_as_a_worker_sends_it(kind):
    error = copy.copy(kind("There is no file a. b.csv.", "Check the path."))
    assert (error.cause, error.remedy) == ("There is no file a. b.csv.", "Check the path.")
    assert error.args == ("There is no file a. b.csv. Check the path.",)
    assert str(error) == "There is no file a. b.csv. Check the path."
