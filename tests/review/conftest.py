import pytest

from liquidity_regime.feeds.reading import read_days
from tests.support.own_fills import record_market


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    return record_market(tmp_path_factory.mktemp("market"))


@pytest.fixture(scope="session")
def days(market):
    return read_days(market)
