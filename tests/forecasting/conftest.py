import pytest

from liquidity_regime.feeds.recording import Recorder
from liquidity_regime.feeds.synthetic import SyntheticMarket


@pytest.fixture(scope="session")
def days():
    """A synthetic market in which the price follows each sweep."""
    market = SyntheticMarket(
        session="10:00-10:30", tz="UTC", days=4, plain_days=2, impact_ticks=1.5, sweeps_per_s=0.2
    )
    return market.generate()


@pytest.fixture(scope="session")
def files(days, tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    paths = [folder / f"{day.session.day}.tape" for day in days]
    for path, day in zip(paths, days, strict=True):
        with Recorder(path, day.instrument, day.session.hours) as recorder:
            recorder.write(*day.tapes())
    return paths


@pytest.fixture(scope="session")
def model(files):
    import liquidity_regime as lr

    return lr.fit(files[:2], kernels=1)
