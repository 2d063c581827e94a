"""Extraction beside hftbacktest, and the actor beside an empty handler. The markets are synthetic.

Run `python -m benchmarks.replay_speed`.
"""

import time
from dataclasses import dataclass

import hftbacktest as hft
import numba
import numpy as np

import liquidity_regime as lr
from benchmarks.resting_policy import events_of
from benchmarks.timing import compare, report
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.feeds.synthetic import SyntheticMarket
from liquidity_regime.nautilus.compat.runtime import native
from liquidity_regime.simulator.messages import batches, make_instrument
from liquidity_regime.trades_through.extraction import extract


@dataclass
class InMemory:
    """A day whose rows are already made."""

    day: object
    rows: list

    def __getattr__(self, name):
        return getattr(self.day, name)

    def tapes(self):
        return iter(self.rows)


def market(levels: int, quotes_per_s: float) -> tuple[InMemory, lr.Model]:
    settings = SyntheticMarket(days=2, plain_days=1, levels=levels, quotes_per_s=quotes_per_s)
    reference, day = settings.generate()
    return InMemory(day, list(day.tapes())), lr.fit(extract(reference))


@numba.njit
def wake_at_each(replay) -> int:
    wakes = 0
    while replay.wait_next_feed(False, 10**15) in (2, 3):
        wakes += replay.depth(0).best_bid_tick > 0
        replay.clear_last_trades(0)
    return wakes


def against_hftbacktest() -> None:
    day, model = market(levels=100, quotes_per_s=100)
    tape = np.concatenate(day.rows)
    events = events_of(tape)

    def theirs() -> None:
        asset = hft.BacktestAsset().data([events]).linear_asset(1.0).tick_size(0.01).lot_size(1.0)
        replay = hft.HashMapMarketDepthBacktest([asset])
        wakes = wake_at_each(replay)
        replay.close()
        assert wakes > len(np.unique(tape["ts_ns"])) * 0.99

    name = f"extraction and detection, {len(events):,} updates, against hftbacktest"
    compare(name, lambda: lr.detect(extract(day), model), theirs, target=1)


class Idle(native.Actor):
    def on_start(self) -> None:
        self.route(lambda deltas: None, lambda quote: None, lambda trade: None)
        self.follow_book(self.instrument_id, native.BookType.L2_MBP, 0)
        self.follow_trades(self.instrument_id)


class Reader(Idle):
    """Only reads the fields that a book needs: the most that any Python handler can reach."""

    def on_start(self) -> None:
        super().on_start()
        self.route(self.read, lambda quote: None, lambda trade: None)

    def read(self, deltas) -> None:
        for delta in deltas.deltas:
            order = delta.order
            _ = delta.action, delta.flags, delta.ts_event, order.side
            _ = order.price.as_double(), order.size.as_double()


def engine_seconds(instrument, messages, actor) -> float:
    """CPU time of the run alone, without loading the data."""
    venue = native.Engine(instrument, native.BookType.L2_MBP, VenueSettings())
    venue.engine.add_actor(actor)
    venue.engine.add_data(messages)
    started = time.process_time()
    venue.engine.run()
    seconds = time.process_time() - started
    venue.engine.dispose()
    return seconds


def against_an_empty_handler(levels: int) -> None:
    day, model = market(levels, quotes_per_s=50)
    instrument = make_instrument(day.instrument)
    messages = [message for batch in batches(day, instrument) for message in batch]
    times = []
    for _ in range(5):
        actor = lr.RegimeActor(lr.RegimeActorConfig(models={}))
        idle = Idle()
        reader = Reader()
        actor.indicators[instrument.id] = lr.LiquidityRegimeIndicator(model)
        idle.instrument_id = reader.instrument_id = instrument.id
        times.append([engine_seconds(instrument, messages, each) for each in (actor, idle, reader)])
    actor_s, idle_s, reader_s = np.min(times, axis=0)
    name = f"backtest with the actor, {levels:,} levels, against an empty handler"
    note = f"{len(messages):,} messages; reading the fields alone gives {idle_s / reader_s:.2f}x"
    report(name, actor_s, idle_s, target=0.55, note=note)


if __name__ == "__main__":
    against_hftbacktest()
    against_an_empty_handler(100)
    against_an_empty_handler(5000)
