"""A well-known hand-made rule, which the fitted policy must not lose to."""

import math

import liquidity_regime as lr


class ImbalanceRule:
    """Rests half of the parent at the touch, and takes the far touch when that looks thin.

    It takes only at a spread of one tick, once the imbalance of the two best queues passes a bar.
    The bar starts at 0.5, and falls with the square of the time used to -0.3 at the end.
    """

    def decide(self, progress: lr.Progress, market: lr.Market) -> lr.Intent:
        parent = progress.parent
        if parent.side > 0:
            own_ticks = market.bid
            own_lots = market.bid_lots
            far_lots = market.ask_lots
        else:
            own_ticks = market.ask
            own_lots = market.ask_lots
            far_lots = market.bid_lots
        time_used = (market.now_ns - parent.start_ns) / (parent.end_ns - parent.start_ns)
        bar = 0.5 - 0.8 * time_used**2
        is_thin = far_lots > 0 and own_lots - far_lots > bar * (own_lots + far_lots)
        unfilled = parent.lots - progress.filled_lots
        if is_thin and market.ask - market.bid <= 1:
            return lr.Intent(cross_lots=min(unfilled, far_lots), touch_only=True)
        return lr.Intent(rest_lots=min(unfilled, math.ceil(parent.lots / 2)), rest_ticks=own_ticks)
