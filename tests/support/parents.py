"""Parent orders worked on a small steady market, in an engine of the user's own."""

import numpy as np

import liquidity_regime as lr
from liquidity_regime.feeds.tape import ASK, BID
from liquidity_regime.nautilus.compat.runtime import native
from tests.support import own_engine
from tests.support.own_engine import TEST, User, events_of, messages_of
from tests.support.scripted import day_of, poisson_model, snapshot, trade

RESTING = {"stance": {"rest": True, "band": 0.3, "slices": 5}}
TIF = native.TimeInForce


def market(seconds=30, dice=None):
    """A book that is restated ten times a second, with a trade at each touch every second."""
    messages, bid = [], 9998
    for tenth in range(10 * seconds):
        bid += dice.choice([-1, 0, 0, 0, 1]) if dice else 0
        size = dice.randint(1, 30) if dice else 1000 + tenth
        prices = [(BID, bid), (BID, bid - 2), (ASK, bid + 4), (ASK, bid + 6)]
        messages.append(snapshot(tenth / 10, *((s, p / 100, size) for s, p in prices)))
        if tenth % 10 == 5:
            for side, price in ((BID, bid), (ASK, bid + 4)):
                messages.append(trade(tenth / 10 + 0.05, side, price / 100, 7))
    return messages_of(day_of(*messages))


MARKET = market()


def work(steps, messages=MARKET, venue=None, strategy=None, **config):
    user = User(steps, (venue or {}).get("instrument", TEST), **strategy or {})
    models = {str(user.instrument.id): poisson_model(0.01)}
    return user, own_engine.run(
        messages,
        user=user,
        actors=[lr.RegimeActor(lr.RegimeActorConfig(models=models))],
        algorithm=lr.RegimeExecutionAlgorithm(lr.RegimeExecutionAlgorithmConfig(**config)),
        **venue or {},
    )


def one(*terms, messages=MARKET, config=None, venue=None, **more):
    steps = {1: lambda user: user.send(*terms, **more)}
    return work(steps, messages, venue, **config or {})[1][0]


def heard_of(user, worked):
    return [
        type(e).__name__ for e in user.heard if e.client_order_id == worked.parent.client_order_id
    ]


def most_per_second(worked):
    kinds = "OrderInitialized", "OrderPendingCancel"
    events = (event for each in worked for child in each.children for event in events_of(child))
    sent = np.sort([event.ts_init for event in events if type(event).__name__ in kinds])
    return (np.searchsorted(sent, sent + 10**9) - np.arange(len(sent))).max(initial=0)
