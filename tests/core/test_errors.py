import ast
import copy

import pytest

from liquidity_regime.core.errors import InputError, RunError
from tests.conftest import ROOT


@pytest.mark.parametrize("kind", [InputError, RunError])
def test_an_error_keeps_its_cause_and_remedy_when_it_is_copied_as_a_worker_sends_it(kind):
    error = copy.copy(kind("There is no file a. b.csv.", "Check the path."))
    assert (error.cause, error.remedy) == ("There is no file a. b.csv.", "Check the path.")
    assert error.args == ("There is no file a. b.csv. Check the path.",)
    assert str(error) == "There is no file a. b.csv. Check the path."


def test_every_error_in_the_source_is_given_a_cause_and_a_remedy():
    calls = {
        f"{path.name}, line {node.lineno}": len(node.args)
        for path in (ROOT / "liquidity_regime").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("InputError", "RunError")
    }
    assert len(calls) > 100
    assert [place for place, count in calls.items() if count != 2] == []
