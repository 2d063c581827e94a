"""Whether deltas that carry order ids are single orders, or levels under made-up ids."""

from liquidity_regime.feeds.pipeline.raw import ADD
from liquidity_regime.feeds.tape import CLEAR, NO_SIDE, Tape

_MOST_CONTRADICTIONS = 0.01


def are_orders(deltas: Tape) -> bool | None:
    """What ADD, ORDER and CLEAR rows prove, or None if they could be either.

    A true order is added once, never changes its side, and is removed where it rests. Some venues
    number their levels by their place in the message, which breaks these rules, or by their price,
    so that an id comes back after its removal. Only true orders rest two at a price.
    """
    resting: dict[int, tuple[int, float]] = {}
    removed: dict[int, tuple[int, float]] = {}
    at_level: dict[tuple[int, float], int] = {}
    contradictions = 0
    shared = False
    returned = False
    entries = deltas[["kind", "side", "price", "size", "order_id"]].tolist()
    for kind, side, price, size, number in entries:
        if kind == CLEAR:
            resting.clear()
            at_level.clear()
            continue
        level = (side, price)
        before = resting.pop(number, None)
        if before:
            at_level[before] -= 1
            moved = side not in (before[0], NO_SIDE) or (not size and price not in (0, before[1]))
            contradictions += kind == ADD or moved
        if size:
            resting[number], at_level[level] = level, at_level.get(level, 0) + 1
            shared |= at_level[level] > 1
            returned |= removed.get(number) == level
        else:
            removed[number] = level
    if contradictions > _MOST_CONTRADICTIONS * len(deltas):
        return False
    return True if shared else False if returned else None
