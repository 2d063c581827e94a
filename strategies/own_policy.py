"""A policy of your own. It needs no Nautilus code, so it runs on either version.

It joins a comparison as ``policy: strategies.own_policy:RestUntilPressed``. Whatever it asks for,
the algorithm sends no more than the parent's remainder.
"""

import liquidity_regime as lr


class RestUntilPressed:
    """Rest at the touch, and take the far touch when sweeps are about to move the price away."""

    def __init__(self, threshold: float = 0.8) -> None:
        self.threshold = threshold

    def decide(self, progress: lr.Progress, market: lr.Market) -> lr.Intent:
        side = progress.parent.side
        remainder_lots = progress.parent.lots - progress.filled_lots
        if side * market.pressure > self.threshold:
            shown_lots = market.ask_lots if side > 0 else market.bid_lots
            return lr.Intent(cross_lots=min(remainder_lots, shown_lots), touch_only=True)
        touch = market.bid if side > 0 else market.ask
        assert touch is not None  # a policy is asked only while the book has two sides
        return lr.Intent(rest_lots=remainder_lots, rest_ticks=touch)
