"""Generated histories of a node at a faulty venue, with its promises checked after every step.

python -m tests.support.histories 100000
"""

import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from dataclasses import replace
from functools import partial

from liquidity_regime.core.hours import NEVER_NS
from liquidity_regime.core.hours import SECOND_NS as S
from liquidity_regime.execution.child_rules import ChildRules
from liquidity_regime.execution.children import Child, ChildFill
from liquidity_regime.execution.desk import Desk
from liquidity_regime.execution.dispatcher import Cancel
from liquidity_regime.execution.own_orders import OwnOrders
from liquidity_regime.execution.policy import Intent, Market, Parent
from liquidity_regime.execution.schedule_policy import SchedulePolicy
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.execution.throttle import Throttle
from liquidity_regime.execution.working_order import WorkingOrder
from tests.support.faulty_venue import (
    BOOK_LAG_NS,
    LATE_FILL_NS,
    MS,
    Events,
    Faults,
    FaultyVenue,
    Order,
)

BEAT_NS = 250 * MS
TROUBLE_NS = 12 * S  # every parent has ended by then, and the network mends
GIVE_UP_NS = 1500 * MS  # Nautilus's wait for an answer, shortened to fit
STANCES = [
    {},
    {"rest": True, "band": 1, "slices": 1},
    {"rest": True, "band": 0.3, "slices": 4, "offset_ticks": 1},
    {"rest": True, "band": 1, "slices": 2, "offset_ticks": 20, "patience_s": 1},
]
POLICIES = [SchedulePolicy(PolicySettings(stance=stance)) for stance in STANCES]


class Reckless:
    """Asks for anything at all, within ten ticks of a price."""

    def __init__(self, dice, near):
        self.dice = dice
        self.near = near

    def decide(self, progress, market):
        lots = [self.dice.choice([0, 0, -5, 1, 7, 10**6]) for _ in range(2)]
        return Intent(*lots, self.near + self.dice.randint(-10, 10), self.dice.random() < 0.3)


class Job:
    """One parent: what the trader asked, what is on the disk, and what they have been told."""

    def __init__(self, name, parent, rules, policy):
        self.name = name
        self.parent = parent
        self.rules = rules
        self.policy = policy
        self.most_lots = parent.lots
        self.orders = []
        self.saved = None
        self.working = None
        self.first_volume = 0
        self.next_ns = NEVER_NS
        self.reported_lots = None
        self.named = []
        self.cancelled = set()
        self.forgotten = False  # it had ended before a crash, so nobody corrects its report


class History:
    """Stands in for the algorithm and for Nautilus, around the real working orders.

    A `kind` one has no fault, no crash and no change of mind.
    """

    def __init__(self, seed, *, kind=False):
        dice = self.dice = random.Random(seed)
        self.events = Events()
        faults = Faults() if kind else Faults.draw(dice)
        self.venue = FaultyVenue(dice, self.events, faults, moves=dice.random() < 0.6)
        self.venue.listener = self
        self.seen = Counter()
        self.jobs = []
        self.book = None
        self.others_prices = set()
        self.halted = False
        self.per_s = dice.choice([8, 20, 1000])
        self.infers_fills = not self.venue.faults.void and dice.random() < 0.5
        self.start()
        for name in range(dice.randint(1, 3)):
            self.events.at(dice.randint(S // 2, 2 * S), self.send_parent, name)
        for _ in range(0 if kind else dice.choice([0, 0, 1, 4])):
            self.events.at(dice.randint(S, 6 * S), self.interfere)
        for _ in range(0 if kind else dice.choice([0, 0, 1, 2])):
            self.events.at(dice.randint(S, 7 * S), self.crash)
        for ts_ns in range(0, TROUBLE_NS, 200 * MS):
            self.events.at(ts_ns, self.venue.tick)

    def run(self):
        self.events.run_until(TROUBLE_NS, self.check)
        self.venue.faults = Faults()
        self.events.run_until(600 * S, self.check)
        assert not self.venue.resting, "promise 2: an order was left at the venue"
        for job in self.jobs:
            traded = sum(order.traded for order in job.orders)
            assert job.reported_lots is not None, "a parent never ended"
            assert job.forgotten or job.reported_lots == traded, "promise 1: the report is wrong"
            self.seen["parents"] += 1
            self.seen["parents filled"] += traded >= job.parent.lots
            self.seen["parents with an unconfirmed child"] += bool(job.named)
            self.seen["parents overfilled by a very late fill"] += traded > job.most_lots
            self.seen["reports wrong after a crash"] += job.reported_lots != traded
        return self.seen

    def check(self):
        self.seen["steps"] += 1
        assert not self.venue.self_trades, "promise 4: two of our orders met"
        for job in self.jobs:
            assert exposure(job) <= job.most_lots, "promise 1: more than was asked"
            if job.reported_lots is not None:
                out = {order.key[1] for order in job.orders if order.may_trade}
                assert out <= set(job.named), "promise 2: an order is out, and was not named"
                assert out <= job.cancelled, "promise 2: an order is out, and was not cancelled"

    def send_parent(self, name):
        if not self.is_up:
            self.events.after(S, self.send_parent, name)
            return
        dice = self.dice
        now_ns = self.events.now_ns
        side = dice.choice([1, -1])
        limit = dice.choice([None, None, None, 999])
        parent = Parent(side, dice.randint(1, 200), now_ns, now_ns + dice.randint(S, 4 * S), limit)
        rules = ChildRules(
            clean_up_ns=2 * S,
            collar_bps=50,
            expire_ns=dice.choice([NEVER_NS] * 5 + [now_ns + 2 * S]),
            book_shows_ours=True,
            board_lots=dice.choice([1, 1, 10]),
            max_participation=dice.choice([None, None, None, 0.3]),
            late_fill_ns=LATE_FILL_NS,
            answer_ns=S // 2,
        )
        job = Job(name, parent, rules, dice.choice([*POLICIES, Reckless(dice, 1000)]))
        self.jobs.append(job)
        self.take_on(job)
        job.saved = deepcopy(job.working.saved())

    def interfere(self):
        """The trader changes their mind, or the venue halts."""
        at_work = [job for job in self.jobs if job.working and not job.working.stopped]
        if not at_work:
            return
        job = self.dice.choice(at_work)
        action = self.dice.choice(["amend", "amend", "pause", "halt", "stop", "shut down"])
        if action == "amend":
            job.parent = replace(job.parent, lots=self.dice.randint(1, 200))
            job.most_lots = max(job.most_lots, job.parent.lots)
            job.working.amend(job.parent, job.rules, job.policy)
        elif action == "pause":
            job.working.mandate.paused = not job.working.mandate.paused
        elif action == "halt":
            self.halted = not self.halted
        elif action == "stop":
            job.working.stop("stopped")
        else:
            job.working.abandon("stopped")
        job.saved = deepcopy(job.working.saved())
        self.step_by(job, 0)

    def start(self):
        self.is_up = True
        self.started_ns = self.events.now_ns
        self.desk = Desk(own=OwnOrders(BOOK_LAG_NS))
        self.throttle = Throttle(self.per_s)
        self.answered = set()
        for job in self.jobs:
            if job.saved:
                self.take_on(job)
                job.working.restore(deepcopy(job.saved))
                self.reconcile(job)

    def crash(self):
        if not self.is_up:
            return
        self.seen["crashes"] += 1
        self.is_up = False
        self.book = None
        for job in self.jobs:
            job.working = None
            job.next_ns = NEVER_NS
            job.forgotten = job.saved is None
        self.events.after(self.dice.randint(BOOK_LAG_NS, 2 * S), self.start)

    def take_on(self, job):
        wake = partial(self.step_by, job, 0)
        job.working = WorkingOrder(
            job.parent, job.policy, job.rules, self.throttle, self.desk, wake
        )
        job.first_volume = self.book[2] if self.book else self.venue.volume
        wake()

    def reconcile(self, job):
        """The venue lists its orders, but perhaps not those that ended without a fill."""
        children = job.working.children
        for order in job.orders:
            number = order.key[1]
            is_listed = order.trades or order.state == "resting" or self.dice.random() < 0.8
            if order.state in ("sent", "lost") or not is_listed:
                continue
            if number in children.all:
                children.recount(number, order.traded)
            elif order.trades:
                job.working.adopt({number: Child(order.lots, order.price, order.rests, 0)})
            tell = partial(self.on_message, self.events.now_ns)
            trades = order.trades
            if trades and self.infers_fills:
                trades = {f"inferred at {self.events.now_ns}": order.traded}
            for trade_id, lots in trades.items():
                tell("filled", order.key, trade_id, lots)
            for trade_id, lots in order.voided.items():
                tell("voided", order.key, trade_id, lots)
            if order.state != "filled":
                tell("accepted" if order.state == "resting" else order.state, order.key)

    def on_book(self, levels, others_best, volume):
        self.others_prices.update(others_best.items())
        if self.is_up:
            self.book = levels, others_best, volume, self.events.now_ns

    def on_message(self, sent_ns, kind, key, *details):
        job = next(job for job in self.jobs if job.name == key[0])
        working = job.working
        number = key[1]
        if not working or sent_ns < self.started_ns:
            return
        if number not in working.children.all:
            return  # it had closed without a fill before a crash
        now_ns = self.events.now_ns
        self.answered.add((key, kind in ("cancelled", "cancel rejected")))
        self.seen[kind] += 1
        if kind == "accepted":
            working.on_accepted(number, now_ns)
        elif kind == "filled":
            working.on_filled(number, details[0], ChildFill(details[1], now_ns))
        elif kind == "voided":
            working.children.on_voided(number, *details, reopened=False)
        elif kind == "cancelled":
            working.on_cancelled(number, now_ns)
        elif kind == "cancel rejected":
            working.children.on_cancel_rejected(number)
        elif kind == "given up":
            working.children.on_given_up(number, now_ns)
        else:
            working.on_rejected(number, now_ns, kind, crossed=kind == "crossed")
        if kind in ("filled", "voided"):
            job.saved = deepcopy(working.saved())
        self.step_by(job, 0 if working.stopped or kind == "cancelled" else working.due_ns)

    def give_up(self, sent_ns, key, cancel):
        if (key, cancel) not in self.answered:
            self.on_message(sent_ns, "given up", key)

    def step_by(self, job, ts_ns):
        ts_ns = max(ts_ns, self.events.now_ns)
        if ts_ns < job.next_ns:
            job.next_ns = ts_ns
            self.events.at(ts_ns, self.step, job)

    def step(self, job):
        now_ns = self.events.now_ns
        if job.next_ns != now_ns:
            return
        job.next_ns = NEVER_NS
        working = job.working
        was_stopped = working.stopped
        commands = working.step(self.market(job), halted=self.halted)
        if working.stopped > was_stopped or any(not isinstance(each, Cancel) for each in commands):
            job.saved = deepcopy(working.saved())
        for command in commands:
            self.send(job, command)
        if working.outcome or job.reported_lots is not None:
            job.reported_lots = working.filled_lots
            job.named = working.children.unconfirmed
            if not working.children.live:
                job.saved = None
        assert working.due_ns > now_ns, "a parent asks to be stepped again without end"
        self.step_by(job, min(working.due_ns, NEVER_NS if working.stopped else now_ns + BEAT_NS))

    def send(self, job, command):
        key = job.name, command.child
        is_cancel = isinstance(command, Cancel)
        self.events.after(GIVE_UP_NS, self.give_up, self.events.now_ns, key, is_cancel)
        if is_cancel:
            job.cancelled.add(command.child)
            self.venue.cancel(key)
            return
        is_held = self.halted or job.working.mandate.paused or job.reported_lots is not None
        assert not is_held, "a child was sent in a halt, in a pause or after the report"
        order = Order(key, job.parent.side, command.lots, command.price_ticks, command.rests)
        job.orders.append(order)
        self.venue.submit(order)
        assert exposure(job) <= job.parent.lots, "promise 1: more than is now asked"
        if share := job.rules.max_participation:
            assert exposure(job) <= share * self.venue.volume + 1e-6, "over max_participation"

    def market(self, job):
        now_ns = self.events.now_ns
        if self.book is None:
            return Market(now_ns, None, None, stale=True)
        book, others_best, volume, feed_ns = self.book
        self.desk.own.forget(feed_ns)
        touch = []
        for side in (1, -1):
            levels = sorted(book[side].items(), reverse=side > 0)
            price, lots = self.desk.own.others_best(side, levels, feed_ns)
            is_ours = (side, price) not in self.others_prices and price in book[side]
            assert not is_ours, "promise 4: our own price was taken for the market's"
            self.seen["best prices"] += 1
            self.seen["best prices mistaken"] += price != others_best[side]
            touch.append((price, lots))
        (bid, bid_lots), (ask, ask_lots) = touch
        return Market(now_ns, bid, ask, bid_lots, ask_lots, max(volume - job.first_volume, 0))


def exposure(job):
    """What has traded or still can, less the fills whose word broke the venue's own promise."""
    return sum(
        order.traded - order.very_late_lots + (order.leaves if order.may_trade else 0)
        for order in job.orders
    )


def tally(seeds):
    """What happened in these histories, and the first seeds of each broken promise."""
    seen = Counter()
    broken = {}
    for seed in seeds:
        try:
            seen += History(seed).run()
        except AssertionError as error:
            broken.setdefault(str(error).partition("\n")[0], []).append(seed)
    return seen, broken


if __name__ == "__main__":
    count = int(sys.argv[1])
    batches = [range(first, min(first + 250, count)) for first in range(0, count, 250)]
    total = Counter()
    failures = {}
    with ProcessPoolExecutor() as pool:
        for seen, broken in pool.map(tally, batches):
            total += seen
            for promise, seeds in broken.items():
                failures.setdefault(promise, []).extend(seeds)
    for name, times in sorted(total.items()):
        print(f"{times:>12,}  {name}")
    for promise, seeds in failures.items():
        print(f"BROKEN {len(seeds)} times: {promise}. Seeds: {seeds[:5]}")
    sys.exit(bool(failures))
