"""Each release's signals come out of a catalog whole."""

import pytest

import liquidity_regime as lr
from tests.released.stored import assert_holds
from tests.support.engine import V1

NAUTILUS = "nautilus-1" if V1 else "nautilus-2"

FORECAST = {
    "horizon_s": 300,
    "sweeps": 40.5,
    "volume": 9000,
    "volatility_bps": 12.5,
    "spread_bps": 3.25,
    "usual_sweeps": 20.25,
    "usual_volume": 6000,
    "usual_volatility_bps": 8.5,
    "usual_spread_bps": 2.75,
    "move_bps": -0.375,
}
NO_FORECAST = dict.fromkeys(FORECAST)


def stored_signals(files):
    signal_class = lr.RegimeSignal  # importing it registers it with Nautilus
    path = str(files / f"catalog-{NAUTILUS}")
    if V1:
        from nautilus_trader.persistence.catalog import ParquetDataCatalog

        found = ParquetDataCatalog(path).query(signal_class)
    else:
        from nautilus_trader.model import NautilusDataType
        from nautilus_trader.persistence import ParquetDataCatalog

        found = ParquetDataCatalog(path).query_custom_data(NautilusDataType.Custom("RegimeSignal"))
    return [each.data for each in found]


def test_signals_come_out_of_a_catalog_of_this_nautilus(files):
    first, second = stored_signals(files)[:2]
    both = {"instrument_id": "SYNTH.SIM", "change_ns": 1704205800 * 10**9, "ratio": 2.25}
    both |= {"up": 7.5, "down": 0.125, "up_threshold": 7.75, "down_threshold": 6.5}
    both |= {"bid_intensity": 0.25, "ask_intensity": 0.75, "pressure": 0.5}
    assert_holds(first.to_dict(), both | {"scope": "both", "cause": "regime", "stale": False})
    assert_holds(second.to_dict(), both | {"scope": "bid", "cause": "feed", "stale": True})
    assert (first.regime, second.regime) == (lr.Regime.SURGE, lr.Regime.CALM)
    assert (first.ts_event, second.ts_init) == (1704205860_000000001, 1704205861_000000502)


@pytest.mark.parametrize(
    ("release", "forecasts"),
    [
        ("0.1", [NO_FORECAST, NO_FORECAST]),
        (
            "0.2",
            [
                FORECAST,
                NO_FORECAST,
                NO_FORECAST | {"horizon_s": 60, "sweeps": 4.5, "usual_sweeps": 4.25},
            ],
        ),
    ],
)
def test_stored_signals_have_the_forecasts_that_they_had(files, forecasts):
    found = [{name: getattr(signal, name) for name in FORECAST} for signal in stored_signals(files)]
    assert found == forecasts
