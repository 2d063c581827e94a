"""The `events` command, and reading back what it wrote."""

import subprocess
import sys

import numpy as np
import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.trades_through.definition import Definition
from liquidity_regime.trades_through.reading import read_events
from tests.feeds import writers
from tests.feeds.markets import OPEN_NS, simulate, write

MINUTE = 60 * 10**9
HOURS = {"session": "09:30-16:00", "tz": "America/New_York"}


@pytest.fixture
def written(tmp_path, cli):
    data, out = writers.mbo(simulate(1), tmp_path), tmp_path / "e.csv"
    return data, out, cli("events", data, "--out", out, "--min-depth", 2)


def bare(folder, minutes):
    rows = (f"{OPEN_NS + minute * MINUTE},ask,1,0.5" for minute in minutes)
    return write(folder, "bare.csv", "ts_ns,side,depth,volume", *rows)


def watched_minutes(events):
    return [
        ((w[0] - OPEN_NS) // MINUTE, (w[1] - OPEN_NS) // MINUTE) for w in events.windows.tolist()
    ]


def test_the_command_shows_the_instrument_and_the_quality(written):
    _, out, result = written
    assert result.status == 0
    assert (
        "XYZ on XNAS, 2024-11-04: L3, tick size 0.01, lot size 1, hours 09:30-16:00" in result.err
    )
    assert "Gaps: 0. Crossed books: 0. Trades without a side: 0." in result.err
    assert out.read_text().startswith("ts_ns,side,depth,volume,known_ns,time\n")


def test_the_csv_gives_all_that_the_data_gave_even_when_saved_again(written):
    data, out, _ = written
    direct = read_events(data, definition=Definition(min_depth=2))
    out.write_text(out.read_text().replace(",", ";").upper(), encoding="utf-16")

    stored = read_events(out, definition=direct.definition, **HOURS)

    assert len(direct) > 3
    assert np.array_equal(stored.rows, direct.rows)
    assert np.array_equal(stored.windows, direct.windows)
    assert (stored.hours, stored.definition, stored.symbol) == (
        direct.hours,
        direct.definition,
        "XYZ",
    )


def test_the_sidecar_of_an_edited_csv_is_distrusted(written):
    out = written[1]
    out.write_text("".join(out.read_text().splitlines(keepends=True)[:-1]))
    with (
        pytest.warns(UserWarning, match="does not state"),
        pytest.warns(UserWarning, match="has changed"),
    ):
        assert read_events(out).symbol == ""


def test_stored_events_are_refused_under_another_definition_or_twice(written):
    out = written[1]
    with pytest.raises(InputError, match="extracted with source trades, but book is needed"):
        read_events(out, definition=Definition(source="book"))
    with pytest.raises(InputError, match="twice"):
        read_events([out, out])
    sidecar = out.with_name("e.csv.meta.json")
    sidecar.write_text(sidecar.read_text().replace('version":1', 'version":2'))
    with pytest.raises(InputError, match="later version"):
        read_events(out)


def test_other_hours_cut_stored_events(written):
    whole = read_events(written[1])
    with pytest.warns(UserWarning, match="sweeps outside 09:30:15-16:00"):
        cut = read_events(written[1], session="09:30:15-16:00")
    assert np.array_equal(cut.rows, whole.rows[whole.rows["ts_ns"] >= OPEN_NS + MINUTE // 4])
    assert cut.windows["start_ns"].tolist() == [OPEN_NS + MINUTE // 4]


@pytest.mark.filterwarnings("error")
def test_a_bare_csv_with_hours_counts_its_sessions_as_watched_whole(tmp_path):
    events = read_events(bare(tmp_path, [*range(3, 388), *range(2883, 3268)][::-1]), **HOURS)
    assert watched_minutes(events) == [(0, 390), (2880, 3270)]
    assert np.array_equal(events.rows["known_ns"], np.sort(events.rows["ts_ns"]))


def test_a_bare_csv_that_starts_late_and_stops_early_is_not_calm_there(tmp_path):
    with pytest.warns(UserWarning, match="only part of 2024-11-04"):
        assert watched_minutes(read_events(bare(tmp_path, range(60, 200)), **HOURS)) == [(60, 199)]


def test_a_bare_csv_without_hours_is_watched_from_first_to_last_event(tmp_path):
    with pytest.warns(UserWarning, match="taken as 00:00-24:00 UTC"):
        events = read_events(bare(tmp_path, range(5, 700, 2)))
    assert watched_minutes(events) == [(5, 570), (570, 699)]


@pytest.mark.parametrize(
    ("row", "message"),
    [("", "holds no sweeps"), ("buy,1,1", "side"), ("bid,0,1", "depth"), ("bid,1,0", "volume")],
)
def test_a_bad_events_csv_is_refused(row, message, tmp_path):
    path = write(tmp_path, "e.csv", "ts_ns,side,depth,volume", row and f"{OPEN_NS},{row}")
    with pytest.raises(InputError, match=message):
        read_events(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--tz Mars", "Unknown time zone"),
        ("--format csv", "format is 'csv'"),
        ("--column siz=qty", "Did you mean size?"),
        ("--column size", "like size=qty"),
        ("--min-depth 0", "min_depth is 0"),
    ],
)
def test_a_bad_option_leaves_the_old_output(options, message, written, cli):
    data, out, _ = written
    before = out.read_bytes()
    result = cli("events", data, "--out", out, *options.split())
    assert (result.status, out.read_bytes()) == (2, before)
    assert message in result.err


def test_events_written_beside_the_data_are_not_taken_for_data(written, tmp_path):
    assert len(read_events(tmp_path)) == len(read_events(written[0])) > len(read_events(written[1]))


def test_the_data_is_never_overwritten(written, cli):
    assert "is also an input" in cli("events", written[0], "--out", written[0]).err


def test_the_commands_import_nothing_heavy():
    script = (
        "import sys; from liquidity_regime.cli.commands import download, events;"
        "print(*{'numba', 'pandas', 'scipy', 'pyarrow', 'nautilus_trader'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "\n"
