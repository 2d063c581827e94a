"""Start the node, watch over it, and stop it cleanly."""

import asyncio
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from liquidity_regime.core.errors import InputError, RunError
from liquidity_regime.core.hours import SECOND_NS, TradingHours
from liquidity_regime.feeds.calendars import NO_CALENDAR, with_breaks
from liquidity_regime.feeds.day import MarketDay
from liquidity_regime.feeds.known_fees import BaseFees, base_fees_of, base_fees_of_id
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.learning.state_folder import StateFolder
from liquidity_regime.paper.journal import Journal
from liquidity_regime.paper.replay_feed import ReplayedDays
from liquidity_regime.paper.trader import PaperSetup, PaperTrader, Status
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.sections import OrderSettings
from liquidity_regime.study.fees import fee_caveats, guess_fees, with_guesses
from liquidity_regime.study.planning.parents import check_sizes

_TICK_S = 0.25
_START_S = 45.0
_WIND_DOWN_S = 5.0
_LATE_NS = 3600 * SECOND_NS  # a day's data may run on for a while after its close


class PaperConfig(Config):
    """A strategy of the user's own may send orders by itself, and then needs none here."""

    orders: OrderSettings = OrderSettings.model_construct()


def paper_setup(
    config: Config, folder: Path, out: Path, days: Sequence[MarketDay], speed: float
) -> PaperSetup:
    """Check that a config can run on its live feed, or on `days` if there are any."""
    name = config.subject_name
    subject = config.contestants[config.subject_name]
    if subject.signal == "placebo" or subject.schedule == "vwap":
        raise InputError(
            f"A paper run cannot trade {name}: it takes no placebo and no vwap schedule.",
            "Name another `subject`.",
        )
    if subject.strategy and not subject.listens:
        raise InputError(
            f"A paper run cannot keep the signal from {name}.", "Remove its `signal` key."
        )
    if not (subject.strategy or config.orders.quantity or config.orders.file):
        raise InputError("The config has no `orders`.", "Add them, with at least a `quantity`.")
    if days:
        check_sizes(config.orders, days[0].instrument)
        replay = ReplayedDays(days, speed)
        config.venue.in_points(replay.terms)  # refuse a fee that cannot be charged
        hours = days[0].session.hours
        setup = PaperSetup(config, folder, out, hours, str(replay.instrument.id), replay)
        return _with_fees(setup, base_fees_of(days[0]))
    if config.live is None:
        raise InputError("The config has no `live` section.", "Add one, or pass --replay.")
    native.feed_adapter(config.live)  # refuse a feed that cannot be configured
    today = config.data.hours(TradingHours()).session_at(time.time_ns())
    hours = with_breaks(config.data.calendar or NO_CALENDAR, today)
    setup = PaperSetup(config, folder, out, hours, config.live.instrument_id, None)
    return _with_fees(setup, base_fees_of_id(setup.instrument_id))


def _with_fees(setup: PaperSetup, base: BaseFees | None) -> PaperSetup:
    """The setup with a guess for each fee that its config leaves out."""
    guesses = guess_fees(base, setup.config.venue)
    venue = with_guesses(setup.config.venue, guesses)
    config = setup.config.model_copy(update={"venue": venue})
    return replace(setup, config=config, fee_notes=tuple(fee_caveats(base, guesses)))


def paper_caveats(setup: PaperSetup) -> list[str]:
    """What this run cannot show."""
    live = setup.config.live
    replay = setup.replay
    is_own = bool(setup.config.contestants[setup.config.subject_name].strategy)
    caveats = [
        *setup.fee_notes,
        "The market does not react to sandbox orders, which flatters resting orders most. Crossing "
        "orders miss hidden liquidity, so theirs can err either way.",
    ]
    if replay and replay.speed != 1:
        caveats.append(
            f"At {replay.speed:g} times the data's pace the signals are exact, but the sandbox's "
            "delays are not. Take costs from a backtest."
        )
    if replay and replay.speed != 1 and is_own:
        caveats.append(
            "Your strategy's own clock and timers do not follow the replay's pace, so its timing "
            "and its costs mean nothing. Use --speed 1."
        )
    if setup.config.venue.has_unit_fees and is_own:
        caveats.append(
            "Fees per unit are charged, but the algorithm that works your strategy's parents "
            "weighs only those in bps when it chooses between resting and crossing."
        )
    caveats += native.live_caveats(live.feed if live and not replay else None)
    return list(dict.fromkeys(caveats))


def run_paper(
    setup: PaperSetup,
    journal: Journal,
    duration_s: float | None,
    show: Callable[[Status], None],
    say: Callable[[str], None],
) -> str:
    """Trade until the time is up, the replay ends, or a signal comes.

    Returns why a file could not be written, if that is what stopped the run.
    """
    identity = {
        "instrument_id": setup.instrument_id,
        "strategy": setup.config.subject_name,
        "hours": str(setup.hours),
        "replay": setup.replay is not None,
    }
    for record, following in pairwise(journal.records()):
        got_going = record["kind"] == "start" != following["kind"]
        if got_going and any(record[key] != identity[key] for key in identity):
            raise InputError(
                f"{setup.out} holds a run of {record['strategy']} on {record['instrument_id']}, "
                f"{record['hours']}, which this one cannot continue.",
                "Use another --out.",
            )
    if setup.replay and (played_ns := _played_ns(setup, journal)):
        if played_ns > setup.hours.session_at(setup.replay.end_ns - 1).close_ns + _LATE_NS:
            raise InputError(f"{setup.out} holds a replay of later data.", "Use another --out.")
        if played_ns >= setup.replay.end_ns:
            say("An earlier run has played all of this data.")
            return ""
        say("Going on from where an earlier run stopped.")
        setup.replay.skip_to(played_ns)
    trader = PaperTrader(setup, journal, say)
    # Written out in full, a strategy that is `like` another would no longer inherit.
    config = setup.config.model_copy(update={"strategies": setup.config.contestants})
    journal.add(
        "start",
        **identity,
        caveats=paper_caveats(setup),
        config=config.model_dump(mode="json"),
        folder=str(setup.folder.resolve()),
    )
    failure = asyncio.run(_Supervisor(setup, trader, journal, show).run(duration_s))
    if trader.errors:
        error = trader.errors[0]
        if isinstance(error, InputError | RunError):
            raise error
        cause = f"The paper run failed. {type(error).__name__}: {str(error).rstrip('.')}."
        raise RunError(cause, "Mend that, and start it again: the journal is kept.") from error
    return failure


def _played_ns(setup: PaperSetup, journal: Journal) -> int:
    """The latest data time that earlier runs in the folder left any trace of, or 0."""
    state = StateFolder(setup.out)
    times = [record.get(key, 0) for record in journal.records() for key in ("ts_ns", "start_ns")]
    times += [int(path.stem) for path in state.models()]
    return int(max(0, *times, *state.last_recorded() or (), state.state_ns()))


class _Supervisor:
    def __init__(
        self,
        setup: PaperSetup,
        trader: PaperTrader,
        journal: Journal,
        show: Callable[[Status], None],
    ) -> None:
        self._setup = setup
        self._trader = trader
        self._journal = journal
        self._show = show

    async def run(self, duration_s: float | None) -> str:
        setup = self._setup
        trader = self._trader
        stop = asyncio.Event()
        source = setup.replay or setup.config.live
        assert source
        node = native.Node(source, setup.config.venue, setup.out)
        node.add([trader.actor], trader.algorithm, trader.strategies)
        loop = asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            try:
                loop.add_signal_handler(number, stop.set)
            except NotImplementedError:  # on Windows
                signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        running = asyncio.create_task(node.run())
        running.add_done_callback(lambda _: stop.set())
        try:
            if await self._started(stop):
                await self._watch(stop, duration_s)
                await self._wind_down(running)
        finally:
            ended_by_itself = running.done()
            await node.stop()
            (outcome,) = await asyncio.gather(running, return_exceptions=True)
            trader.actor.on_stop()  # saves the rest, also if the node failed before it stopped
        if ended_by_itself:
            trader.errors.append(self._unreachable(f"the node stopped ({outcome})"))
        return self._failure

    @property
    def _failure(self) -> str:
        learner = self._trader.learner
        return self._journal.failure or (learner.failure if learner else "")

    async def _started(self, stop: asyncio.Event) -> bool:
        trader = self._trader
        deadline = time.monotonic() + _START_S
        while not (trader.indicator and native.is_running(trader.sender)):
            if time.monotonic() > deadline:
                trader.errors.append(self._unreachable(f"no connection in {_START_S:g} s"))
            if stop.is_set() or trader.errors:
                return False
            await asyncio.sleep(0.02)
        return True

    async def _watch(self, stop: asyncio.Event, duration_s: float | None) -> None:
        trader = self._trader
        replay = self._setup.replay
        playing = None
        if duration_s:
            asyncio.get_running_loop().call_later(duration_s, stop.set)
        if replay and (indicator := trader.indicator):
            await asyncio.sleep(_TICK_S)  # subscriptions take effect through the node's queues
            playing = asyncio.create_task(replay.play(lambda: indicator.messages))
            playing.add_done_callback(lambda _: stop.set())
        while not (stop.is_set() or trader.errors or self._failure):
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), _TICK_S)
            if replay and trader.learner:  # its own timer runs on the data's time
                trader.learner.save()
            if status := trader.status():
                self._show(status)
        if playing and not playing.cancel():
            playing.result()

    async def _wind_down(self, running: asyncio.Task[None]) -> None:
        deadline = time.monotonic() + _WIND_DOWN_S
        while not running.done() and time.monotonic() < deadline:
            self._trader.wind_down()
            if not self._trader.algorithm.working_orders:
                return
            await asyncio.sleep(0.02)

    def _unreachable(self, cause: str) -> RunError:
        return RunError(
            f"Cannot follow {self._setup.instrument_id}: {cause}.",
            f"Check the network and the `live` section; {self._setup.out / 'nautilus.log'} has "
            "the adapter's own words.",
        )
