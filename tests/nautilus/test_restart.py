"""A live node is killed in the middle of a parent, and another starts in its place."""

import asyncio
import re
import shutil
import signal
import socket
import subprocess

import pytest

from tests.support.engine import V1
from tests.support.live.scene import play

pytestmark = pytest.mark.slow

HALF_RESTS = {"stance": {"rest": True, "band": 1, "slices": 2}}
PATIENT_S = "120"  # longer than any restart takes


@pytest.fixture
def redis_port(tmp_path):
    if not V1:
        pytest.skip("Nautilus 2 refuses a cache database beside clients written in Python")
    assert shutil.which("redis-server"), "install redis-server, as .ci/run does"
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert any("Ready to accept" in line for line in server.stdout)
            yield port
        finally:
            server.terminate()


@pytest.fixture(params=["folder", "redis"])
def storage(request, tmp_path):
    if request.param == "folder":
        return {"state_dir": tmp_path / "state"}
    return {"node": {"redis_port": request.getfixturevalue("redis_port")}}


async def buys_20_and_is_killed(scene, venue_path, storage, last_word=None):
    await scene.start(HALF_RESTS, **storage)
    scene.user.send(1, 100, horizon=PATIENT_S)
    scene.venue.fill(await scene.resting(), 20)
    await asyncio.sleep(0.1)
    if last_word:
        scene.venue.cancel = lambda *_: None
        parent_id = scene.user.parents[0].client_order_id
        scene.user.cancel() if last_word == "cancel" else scene.command("pause", parent_id)
    await asyncio.sleep(1)  # a cache's database is written in the background
    scene.crash(venue_path)


def kill(tmp_path, storage, *more):
    play(buys_20_and_is_killed, tmp_path / "venue.json", storage, *more, status=-signal.SIGKILL)
    return tmp_path / "venue.json"


async def start_after_10_more_were_filled(scene, venue_path, storage, **config):
    scene.recall(venue_path)
    [child] = scene.venue.resting
    child.trades.append(("while down", 10, child.price))
    await scene.start(HALF_RESTS, **storage, **config)
    await scene.until(lambda: child.status == "CANCELED")


async def resumes(scene, venue_path, storage):
    await start_after_10_more_were_filled(scene, venue_path, storage)
    venue = scene.venue
    while venue.filled < 100:
        child = await scene.resting()
        assert venue.filled + sum(order.leaves for order in venue.resting) <= 100
        venue.fill(child, child.leaves)
    report = await scene.report()
    assert (report.filled, report.outcome, venue.filled) == (100, "filled", 100)
    await scene.stop()
    assert (len(scene.user.reports), venue.resting) == (1, [])


async def finds_nothing_to_do(scene, storage):
    await scene.start(HALF_RESTS, **storage)
    await asyncio.sleep(1)
    assert (scene.user.reports, scene.venue.orders) == ([], {})


def test_a_restart_resumes_with_no_lot_doubled_and_the_next_finds_nothing(tmp_path, storage):
    assert "Taking up" in play(resumes, kill(tmp_path, storage), storage)
    assert "Taking up" not in play(finds_nothing_to_do, storage)


async def winds_up(scene, venue_path, storage, outcome, config):
    await start_after_10_more_were_filled(scene, venue_path, storage, **config)
    report = await scene.report()
    assert (report.filled, report.rest, report.outcome) == (30, 70, outcome)
    assert (len(scene.venue.orders), report.unconfirmed) == (1, ())


def test_a_setting_makes_it_cancel_and_report(tmp_path, storage):
    config = {"on_restart": "cancel"}
    play(winds_up, kill(tmp_path, storage), storage, "cancelled at a restart", config)


def test_a_parent_that_was_cancelled_before_the_kill_stays_so(tmp_path):
    storage = {"state_dir": tmp_path / "state"}
    play(winds_up, kill(tmp_path, storage, "cancel"), storage, "cancelled", {})


async def stays_paused(scene, venue_path, storage):
    await start_after_10_more_were_filled(scene, venue_path, storage)
    await asyncio.sleep(2.5)
    assert len(scene.venue.orders) == 1
    scene.command("resume")
    await scene.resting()


def test_a_pause_outlives_the_kill(tmp_path):
    storage = {"state_dir": tmp_path / "state"}
    play(stays_paused, kill(tmp_path, storage, "pause"), storage)


async def cancels_what_it_cannot_account_for(scene, venue_path, storage):
    await start_after_10_more_were_filled(scene, venue_path, storage)
    await asyncio.sleep(2.5)
    assert len(scene.venue.orders) == 1


def test_the_children_of_a_damaged_record_are_cancelled(tmp_path):
    storage = {"state_dir": tmp_path / "state"}
    venue_path = kill(tmp_path, storage)
    [record] = (tmp_path / "state").rglob("*.json")
    record.write_text(record.read_text()[:100])
    assert "is damaged" in play(cancels_what_it_cannot_account_for, venue_path, storage)
    assert len(record.with_suffix(".unreadable").read_text()) == 100


async def has_no_record(scene, venue_path):
    scene.recall(venue_path)
    await scene.start()
    assert scene.venue.cancels == []


def test_without_any_record_the_orders_that_look_like_children_are_named(tmp_path):
    log = play(has_no_record, kill(tmp_path, {}))
    assert re.search(r"ERROR.*children of an earlier process: O-.*-E1", log)
