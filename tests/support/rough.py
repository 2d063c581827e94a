"""A random market that is as awkward as a feed can be."""

import numpy as np

from liquidity_regime.feeds.tape import ASK, BID, NO_SIDE
from tests.support.scripted import book, day_of, gap, snapshot, trade


def rough_day(seed, by_order=False, seconds=60, depth=12):
    """Messages tie on a grid of 100 ms. The book jumps, locks, crosses, empties and is restated."""
    random, entries, mid, messages = np.random.default_rng(seed), {}, 10_000, []

    def row(key, size):
        side, ticks, slot = key
        entries[key] = size
        if not size:
            del entries[key]
        return side, ticks / 100, size, *([(ticks * 2 + side) * 2 + slot] if by_order else [])

    def quote():
        side, behind = int(random.integers(2)), 1 + int(random.random() ** 1.5 * depth)
        key = side, mid + (behind if side == ASK else -behind), int(random.integers(1 + by_order))
        return row(
            key, 0 if key in entries and random.random() < 0.3 else int(random.integers(1, 60))
        )

    def restated(now_s):
        return snapshot(
            now_s, *[row(key, size) for key, size in list(entries.items())] or [quote()]
        )

    for _ in range(30 * depth // 12):
        quote()
    messages.append(restated(0))
    for now_s in np.sort(random.integers(1, seconds * 10, seconds * 25)) / 10:
        luck = random.random()
        if luck < 0.72:
            messages.append(book(now_s, *[quote() for _ in range(random.integers(1, 4))]))
        elif luck < 0.88 and entries:
            side = int(random.integers(2))
            own = [ticks for each, ticks, _ in entries if each == side] or [mid]
            ticks = (max(own) if side == BID else min(own)) + random.choice([0, 0, 0, 1, -1])
            side, ticks = (
                (NO_SIDE, ticks + random.choice([0, 0.5])) if luck < 0.74 else (side, ticks)
            )
            messages.append(trade(now_s, side, ticks / 100, int(random.integers(1, 40))))
        elif luck < 0.995:
            mid += int(random.integers(-4, 5)) * (luck > 0.95)
            stale = [k for k in entries if (k[1] >= mid if k[0] == BID else k[1] <= mid)]
            if stale and random.random() < 0.8:
                messages.append(book(now_s, *[row(key, 0) for key in stale], quote()))
        elif luck < 0.997:
            messages.append(gap(now_s))
        else:
            messages.append(restated(now_s))
    return day_of(*messages)
