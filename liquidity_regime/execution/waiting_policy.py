"""`disorder: wait`: a policy that does not cross during a disorder, and then catches up."""

import math
from dataclasses import replace

from liquidity_regime.execution.policy import Intent, Market, Policy, Progress
from liquidity_regime.execution.pricing import far_touch

# Paces are multiples of the one that would spread the whole parent evenly over its time.
_CATCH_UP_PACE = 2.0
_DEADLINE_PACE = 5.0  # once the remainder needs this pace, the parent can wait no longer
_LARGEST_CHILD = 0.1  # of the parent, so that what was missed is not crossed in one go


class WaitingPolicy:
    """Holds back what another policy would cross. It keeps no state, so it survives a restart.

    Parameters
    ----------
    rests
        Whether to rest at the touch what is held back, if `policy` rests nothing just then.
    """

    def __init__(self, policy: Policy, *, rests: bool) -> None:
        self.policy = policy
        self._rests = rests

    def decide(self, progress: Progress, market: Market) -> Intent:
        intent = self.policy.decide(progress, market)
        parent = progress.parent
        last = market.last_disorder
        has_waited = last is not None and last.end_ns > parent.start_ns
        if intent.cross_lots <= 0 or not (market.disorder or has_waited):
            return intent

        horizon_ns = parent.end_ns - parent.start_ns
        left = 1 - progress.filled_lots / parent.lots
        needed_pace = left * horizon_ns / (parent.end_ns - market.now_ns)
        child = min(intent.cross_lots, math.ceil(_LARGEST_CHILD * parent.lots))
        if needed_pace >= _DEADLINE_PACE:
            reason = "deadline" if market.disorder else intent.cross_reason
            return replace(intent, cross_lots=child, cross_reason=reason)
        if last and not market.disorder:
            # That pace makes up for a disorder in as long as it lasted. Then the limit fades.
            lengths = (market.now_ns - last.end_ns) / max(last.end_ns - last.ts_ns, 1)
            pace = max(_CATCH_UP_PACE * max(lengths, 1), needed_pace)
            if (market.now_ns - progress.last_fill_ns) * pace >= child / parent.lots * horizon_ns:
                return replace(intent, cross_lots=child)
        return self._without_crossing(intent, parent.side, market, child)

    def _without_crossing(self, intent: Intent, side: int, market: Market, child: int) -> Intent:
        near_ticks, _ = far_touch(-side, market)
        if intent.rest_lots > 0 or not self._rests or near_ticks is None:
            return replace(intent, cross_lots=0)
        return Intent(rest_lots=child, rest_ticks=near_ticks, rest_reason="disorder")
