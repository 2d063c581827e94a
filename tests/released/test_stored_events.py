"""Each release's events and market data open whole."""

import pandas as pd
import pytest

import liquidity_regime as lr
from tests.released.stored import assert_holds, assert_same_file, assert_same_rows, only, read_json


@pytest.mark.filterwarnings("error")
def test_events_open_with_all_that_their_meta_file_says(files, facts):
    events = lr.read_events(files / "events.csv")
    meta = read_json(files / "events.csv.meta.json")
    assert len(events) == facts["events"]
    assert_same_rows(events.to_frame(), pd.read_csv(files / "events.csv"))
    assert (events.symbol, str(events.hours)) == ("SYNTH", facts["hours"])
    assert [list(window) for window in events.windows.tolist()] == meta["windows"]
    assert_holds(events.definition.model_dump(mode="json"), meta["definition"])


def test_a_recording_gives_all_its_rows_and_the_events_that_it_gave(cli, files, facts):
    outcome = cli("events", files / "market.tape", "--out", files / "now.csv")
    said = " ".join(outcome.err.split())
    for fact in ("SYNTH on SIM", "tick size 0.01", *facts["rows"]):
        assert fact in said
    assert_same_file(files / "now.csv", files / "events.csv")


@only("0.2")
@pytest.mark.parametrize("writer", ["nautilus-1", "nautilus-2"])
def test_a_converted_day_gives_the_events_of_its_recording(files, facts, writer):
    events = lr.read_events(files / f"market-{writer}")
    stored = pd.read_csv(files / "events.csv")
    assert (events.symbol, str(events.hours)) == ("SYNTH", facts["hours"])
    assert_same_rows(events.to_frame(), stored[stored["time"].str.startswith("2024-01-02")])
