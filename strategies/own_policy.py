"""A policy of your own. It needs no Nautilus code, and cannot overfill whatever it answers.

It joins a comparison as ``policy: strategies.own_policy:RestUntilPressed``.
"""

import liquidity_regime as lr


class RestUntilPressed:
    """Rest at the touch, and take the far touch when sweeps are about to move the price away."""

    def __init__(self, threshold: float = 0.8) -> None:
        self.threshold = threshold

    def decide(self, progress: lr.Progress, market: lr.Market) -> lr.Intent:
        side, left = progress.parent.side, progress.parent.lots - progress.filled_lots
        if side * market.pressure > self.threshold:
            shown = market.ask_lots if side > 0 else market.bid_lots
            return lr.Intent(cross_lots=min(left, shown), touch_only=True)
        touch = market.bid if side > 0 else market.ask
        assert touch is not None  # a policy is asked only while the book has two sides
        return lr.Intent(rest_lots=left, rest_ticks=touch)
