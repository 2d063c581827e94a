"""Runs a test's coroutine beside a real live node, in a process of its own."""

import asyncio
import json
import os
import signal
import subprocess
import sys
import time
import traceback
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import liquidity_regime as lr
from tests.conftest import ROOT
from tests.support.engine import V1
from tests.support.live import messages
from tests.support.live.venue import Order, Venue
from tests.support.own_engine import User

MODEL = lr.Model(
    hours=lr.TradingHours.parse("00:00-24:00"),
    baseline=([0.01], [0.01]),
    weights=[[[0.1, 0], [0, 0.1]]],
    decays=[[[1, 1], [1, 1]]],
    learned=lr.Model.load(ROOT / "tests" / "released" / "0.2" / "model.json").learned,
)
REST_ALL = {"stance": {"rest": True, "band": 1, "slices": 1}}


def play(script, *arguments, status=0):
    """Run `script(scene, *arguments)`, and return what the node logged."""
    command = [sys.executable, "-m", __name__, script.__module__, script.__name__]
    command.append(json.dumps(arguments, default=str))
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    run = subprocess.run(command, cwd=ROOT, timeout=180, **output)
    assert run.returncode == status, run.stdout
    assert "Traceback" not in run.stdout, run.stdout
    return run.stdout


class Scene:
    """A venue, and once it has started, a node with the actor, the algorithm and a `user`."""

    def __init__(self):
        self.venue = Venue()
        self.user = None

    async def start(self, policy=REST_ALL, *, engine=None, node=None, board_lots=1, **config):
        dialect = import_module(f"tests.support.live.v{1 if V1 else 2}")
        instrument = messages.equity(board_lots)
        self.node = dialect.Node(self.venue, instrument, engine or {}, **node or {})
        self.user = User({}, instrument)
        self.actor = lr.RegimeActor(lr.RegimeActorConfig(models={str(instrument.id): MODEL}))
        is_keys = isinstance(policy, dict)
        config = lr.RegimeExecutionAlgorithmConfig(policy=policy if is_keys else {}, **config)
        self.algorithm = lr.RegimeExecutionAlgorithm(config, None if is_keys else policy)
        self.node.trader.add_actor(self.actor)
        self.node.trader.add_exec_algorithm(self.algorithm)
        self.node.trader.add_strategy(self.user)
        self.running = asyncio.ensure_future(self.node.native.run_async())
        await self.until(lambda: self.venue.volume > 2)

    async def stop(self):
        await self.node.stop()
        await asyncio.wait([self.running], timeout=20)

    async def until(self, is_so):
        deadline = time.monotonic() + 30
        while not (found := is_so()):
            if self.running.done():
                self.running.result()
            assert time.monotonic() < deadline, "waited in vain"
            await asyncio.sleep(0.005)
        return found

    async def resting(self):
        """The first child that rests, once the node has been told so."""
        [order, *_] = await self.until(lambda: self.venue.resting)
        await asyncio.sleep(0.1)
        return order

    async def report(self, number=1):
        await self.until(lambda: len(self.user.reports) >= number)
        return self.user.reports[number - 1]

    def command(self, *terms, **changes):
        publish = self.user.msgbus.publish if V1 else self.user.publish_message
        publish(lr.ParentCommand.TOPIC, lr.ParentCommand(*terms, **changes))

    def crash(self, path):
        """Kill -9. The venue lives on in a file."""
        Path(path).write_text(json.dumps([asdict(order) for order in self.venue.orders.values()]))
        os.kill(os.getpid(), signal.SIGKILL)

    def recall(self, path):
        orders = json.loads(Path(path).read_text())
        self.venue.orders = {fields["id"]: Order(**fields) for fields in orders}


async def main(module, name, arguments):
    scene = Scene()
    status = 0
    try:
        await getattr(import_module(module), name)(scene, *json.loads(arguments))
    except Exception:
        traceback.print_exc()
        print(*scene.venue.orders.values(), scene.user and scene.user.reports, sep="\n")
        status = 1
    await asyncio.sleep(0.2)  # for the logger's thread
    sys.stdout.flush()
    os._exit(status)


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
