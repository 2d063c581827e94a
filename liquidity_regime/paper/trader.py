"""What a paper run does between messages: warm up, refit, hand out parents, save its state."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.hours import NEVER_NS, SECOND_NS, TradingHours
from liquidity_regime.detection import Detector, Signal
from liquidity_regime.feeds.book import Book
from liquidity_regime.feeds.day import Instrument
from liquidity_regime.hawkes import Model
from liquidity_regime.nautilus.backtest.failures import note_errors
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.nautilus.live.indicator import LiveIndicator
from liquidity_regime.nautilus.live.replay import Replay
from liquidity_regime.nautilus.signal_source import NEWS_TOPIC, LiveSignal
from liquidity_regime.nautilus.timer import Clock, Timer
from liquidity_regime.paper import models
from liquidity_regime.paper.components import PaperActor, PaperSender, as_decimal
from liquidity_regime.paper.feed_files import FeedFiles
from liquidity_regime.paper.journal import Journal
from liquidity_regime.study.building import make_algorithm
from liquidity_regime.study.config import Config
from liquidity_regime.study.parents import SIDES, check_sizes, plan_parents
from liquidity_regime.study.plan import check_model
from liquidity_regime.study.strategies import import_folders
from liquidity_regime.trades_through.extraction import resolve
from liquidity_regime.trades_through.extractor import Extractor

WARM_UP_MINUTES = 30.0


@dataclass(frozen=True)
class Setup:
    """A checked config, the folder that it came from, and where the run's files go."""

    config: Config
    folder: Path
    out: Path
    hours: TradingHours
    instrument_id: str
    replay: Replay | None
    has_trades: bool = True


@dataclass(frozen=True)
class Status:
    """The run at one moment. `reading` is None during the warm-up."""

    now_ns: int
    reading: Signal | None
    stale: bool
    feed_age_s: float | None
    sweeps: int
    working_orders: int
    fills: int
    cost_bps: float | None


class Trader:
    """Builds the components, and keeps them supplied with a model and with parents."""

    def __init__(self, setup: Setup, journal: Journal, say: Callable[[str], None]) -> None:
        config, replay = setup.config, setup.replay
        self._setup, self._journal, self._say = setup, journal, say
        self._id = native.InstrumentId.from_str(setup.instrument_id)
        self.errors: list[Exception] = []
        self.indicator: LiveIndicator | None = None
        self.feed: FeedFiles | None = None
        self._fitting: asyncio.Future[Model] | None = None
        self._fit_ns = self._planned_ns = 0

        fixed = config.reference.model
        paths = [setup.folder / fixed] if fixed else models.saved_models(setup.out)[-1:]
        self._first_model = Model.load(paths[0]) if paths else None
        _compile(config, self._first_model)
        self._book_type = replay.book_type.name if replay else "L2_MBP"
        depth = config.live.book_depth if config.live and not replay else 0
        self.actor = PaperActor(
            native.RegimeActorConfig(models={}, book_type=self._book_type, book_depth=depth),
            instrument_id=self._id,
            make_indicator=self._prepare,
            journal=journal,
            on_error=self.errors.append,
            clock=replay,
        )
        self.algorithm = make_algorithm(
            config.contestants[config.subject_name],
            LiveSignal(),
            interval_ms=config.interval_ms,
            folders=import_folders(setup.folder),
            clock=replay,
        )
        self.sender = PaperSender(
            self._id, self.algorithm, journal, config.venue, self._is_stale, replay
        )
        for component in (self.actor, self.algorithm, self.sender):
            note_errors(component, self.errors)

    @property
    def fitting(self) -> bool:
        return self._fitting is not None

    def status(self) -> Status | None:
        """None until the node has started."""
        if (indicator := self.indicator) is None:
            return None
        now_ns, sender = self._clock.timestamp_ns(), self.sender
        return Status(
            now_ns=now_ns,
            reading=indicator.detector.reading(now_ns) if indicator.detector else None,
            stale=indicator.stale,
            feed_age_s=max(now_ns - indicator.heard_ns, 0) / SECOND_NS
            if indicator.heard_ns
            else None,
            sweeps=indicator.count,
            working_orders=self.algorithm.working_orders,
            fills=sender.cost.fills,
            cost_bps=sender.cost.shortfall_bps,
        )

    def flush(self) -> dict[str, Any] | None:
        """Write the feed so far, and return the detector's state for saving."""
        if not (self.indicator and self.feed):
            return None
        self.indicator.advance(self.indicator.heard_ns)
        self.feed.flush()
        return self.indicator.detector.state() if self.indicator.detector else None

    def wind_down(self) -> None:
        """Start nothing new, and cancel what rests."""
        self._fit_ns = self._planned_ns = NEVER_NS
        self.sender.unsent.clear()
        self.algorithm.wind_down()

    def _prepare(self, found: native.Instrument | None) -> LiveIndicator:
        setup, config, model = self._setup, self._setup.config, self._first_model
        if found is None:
            raise InputError(f"The venue does not list {self._id}. Check live.symbol.")
        steps = as_decimal(found.price_increment), as_decimal(found.size_increment)
        symbol = config.live.symbol if config.live and not setup.replay else str(self._id.symbol)
        instrument = Instrument(symbol, str(self._id.venue), *steps)
        check_sizes(config.orders, instrument)
        wanted = resolve(config.events, has_trades=setup.has_trades, tick_size=float(steps[0]))
        self._definition = model.definition if model else wanted
        self._clock: Clock = setup.replay or self.actor.clock
        self.feed = FeedFiles(setup.out / "feed", instrument, setup.hours)
        indicator = LiveIndicator(
            self._definition,
            config.detector,
            self.feed.add,
            book_type=self._book_type,
            snapshot_is_gap=not setup.replay,
        )
        if model:
            check_model(model, setup.hours, symbol)
            indicator.use_model(model)
            if indicator.detector and models.restore_state(indicator.detector, setup.out):
                self._say("Restored the detector.")
        note_errors(indicator, self.errors, "handle_deltas", "handle_trade_tick", "advance")
        note_errors(self, self.errors)
        self._timer = Timer(self._clock, self.on_timer)
        self.indicator = indicator
        self.actor.subscribe_topic(NEWS_TOPIC, self.on_news)
        return indicator

    def on_news(self, _news: object) -> None:
        """The first book starts the warm-up, or the trading."""
        if self._fit_ns:
            return
        reference, model = self._setup.config.reference, self._first_model
        session = self._setup.hours.session_at(now_ns := self._clock.timestamp_ns())
        if model is None:
            self._fit_ns = max(now_ns, session.open_ns) + self._warm_up_ns
            self._say(f"Recording for {self._warm_up_ns / 60e9:g} minutes before the first fit.")
        else:
            self._fit_ns = (
                NEVER_NS if reference.model else self._refit_ns(model.fitted_until_ns - 1)
            )
        self._timer.call_by(now_ns)

    def on_timer(self) -> None:
        now_ns, setup = self._clock.timestamp_ns(), self._setup
        if now_ns >= self._fit_ns and not self._fitting:
            self.flush()
            work = setup.config, self._definition, setup.out, now_ns, self._is_stale()
            self._fitting = asyncio.get_running_loop().run_in_executor(
                None, models.fit_recorded, *work
            )
            self._fitting.add_done_callback(self.on_fitted)
        detector = self.indicator.detector if self.indicator else None
        if detector and now_ns >= self._planned_ns:
            session, orders = setup.hours.session_at(now_ns), setup.config.orders
            span_ns = max(now_ns, detector.model.fitted_until_ns), session.close_ns
            due = [
                t
                for side in orders.sides
                for t in plan_parents(orders, session, span_ns, SIDES[side])
            ]
            self.sender.add(sorted(due, key=lambda parent: parent.start_ns))
            self._planned_ns = session.close_ns
        times = (
            self._planned_ns if detector else NEVER_NS,
            NEVER_NS if self._fitting else self._fit_ns,
        )
        self._timer.call_by(min(times))

    def on_fitted(self, fitting: asyncio.Future[Model]) -> None:
        assert self.indicator
        self._fitting, now_ns = None, self._clock.timestamp_ns()
        if self._fit_ns == NEVER_NS:
            return
        try:
            model = fitting.result()
        except InputError as error:
            self._fit_ns = now_ns + self._warm_up_ns
            self._say(
                f"No new model yet; trying again in {self._warm_up_ns / 60e9:g} minutes. {error}"
            )
        else:
            days, first = [day.isoformat() for day in model.days], self.indicator.detector is None
            self._journal.add("model", ts_ns=now_ns, days=days, first=first)
            self.indicator.use_model(model)
            self._fit_ns = self._refit_ns(now_ns)
            self._say(f"Now using a model of {len(model.days)} session(s).")
        self.on_timer()

    @property
    def _warm_up_ns(self) -> int:
        return round((self._setup.config.reference.warm_up_minutes or WARM_UP_MINUTES) * 60e9)

    def _refit_ns(self, after_ns: int) -> int:
        return self._setup.hours.session_at(after_ns).close_ns

    def _is_stale(self) -> bool:
        return self.indicator is None or self.indicator.stale


def _compile(config: Config, model: Model | None) -> None:
    """Compile before the node connects, so that no message and no heartbeat waits for it."""
    Extractor(config.events)
    Book().apply(Book().snapshot(0, 0))
    if model:
        Detector(model, config.detector)
