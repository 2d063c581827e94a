"""A small order-by-order market in plain Python, and plain ways to look at a day."""

import random
from collections import Counter
from dataclasses import dataclass

import numpy as np

from liquidity_regime.feeds.tape import ASK, BID, CLEAR, GAP, LAST, LEVEL, ORDER, SNAPSHOT, TRADE

OPEN_NS = 1_730_730_600 * 10**9  # 2024-11-04 09:30 in New York
MS = 10**6


@dataclass
class Step:
    """One action of the market. Prices are in cents."""

    ts_ns: int
    changes: list  # (order id, side, price, old size, new size)
    traded: bool
    levels: dict  # (side, price): size, afterwards
    emptied: int = 0

    @property
    def trades(self):
        return [(side, price, old - new) for _, side, price, old, new in self.changes] * self.traded

    @property
    def updates(self):
        touched = dict.fromkeys((side, price) for _, side, price, *_ in self.changes)
        return [(*level, self.levels.get(level, 0)) for level in touched]


def ladder(levels, side):
    return sorted(((p, size) for (s, p), size in levels.items() if s == side), reverse=side == BID)


def simulate(seed, steps=150, open_ns=OPEN_NS):
    """The first step builds a book of at most ten levels a side, and no sweep empties a side."""
    rng, orders, market = random.Random(seed), {}, []

    def price_of(side, level):
        return 10_000 - level if side == BID else 10_001 + level

    for k in range(steps):
        side, choice, changes = rng.randrange(2), rng.random(), []
        queue = [(n, *o) for n, o in orders.items() if o[0] == side and o[1] != price_of(side, 9)]
        queue.sort(key=lambda order: order[2] * (-1 if side == BID else 1))
        if k == 0:
            changes = [(1 + n, n % 2, price_of(n % 2, n // 2), 0, 5 + n) for n in range(20)]
        elif choice < 0.6 or not queue:
            changes = [(100 + k, side, price_of(side, rng.randrange(6)), 0, rng.randint(1, 20))]
        elif choice < 0.8:
            changes = [(*(order := rng.choice(queue)), rng.choice([0, order[3] // 2]))]
        else:
            wanted = rng.randint(1, 40)
            for order in queue:
                if taken := min(wanted, order[3]):
                    changes.append((*order, order[3] - taken))
                    wanted -= taken
        for number, *level, _, size in changes:
            orders[number] = (*level, size)
        orders = {number: order for number, order in orders.items() if order[2]}
        step = Step(
            open_ns + (k + 1) * 200 * MS,
            changes,
            k > 0 and choice >= 0.8 and bool(queue),
            by_level(orders),
        )
        step.emptied = step.traded * sum(size == 0 for *_, size in step.updates)
        market.append(step)
    return market


def by_level(orders):
    levels = Counter()
    for side, price, size in orders.values():
        levels[side, price] += size
    return dict(+levels)


def true_events(market):
    sweeps = [step for step in market if step.emptied]
    return [
        (s.ts_ns, s.trades[0][0], min(s.emptied, 4), sum(t[2] for t in s.trades)) for s in sweeps
    ]


def found_events(events):
    return events.rows[["ts_ns", "side", "depth", "volume"]].tolist()


def rows_of(day):
    return np.concatenate(list(day.tapes()))


def replay(day):
    """Yield each message's last row with the book after it, checking the tape's rules."""
    entries, clock, message = {}, 0, []
    for tape in day.tapes():
        assert tape["flags"][-1] & LAST
        for row in tape.tolist():
            ts_ns, _, price, size, number, kind, side, flags = row
            assert ts_ns >= clock
            assert not message or ts_ns == clock
            clock = ts_ns
            message.append(kind)
            assert bool(flags & SNAPSHOT) == (message[0] == CLEAR)
            if kind == CLEAR:
                assert len(message) == 1
                entries.clear()
            elif kind in (LEVEL, ORDER):
                assert side in (BID, ASK)
                assert size or kind == LEVEL or number in entries
                entries[number or (side, price)] = side, price, size
                if not size:
                    del entries[number or (side, price)]
            else:
                assert message in ([TRADE], [GAP])
                assert flags == LAST
            if flags & LAST:
                message = []
                yield row, by_level(entries)


def final_book(day):
    return list(replay(day))[-1][1]


def in_dollars(levels):
    return {(side, price / 100): size for (side, price), size in levels.items()}


def write(folder, name, *lines):
    path = folder / name
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path
