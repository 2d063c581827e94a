"""Settings to the built-in policy that they describe."""

from liquidity_regime.execution.adaptive_policy import AdaptivePolicy
from liquidity_regime.execution.policy import Policy
from liquidity_regime.execution.schedule_policy import SchedulePolicy
from liquidity_regime.execution.schedules import Vwap
from liquidity_regime.execution.settings import PolicySettings
from liquidity_regime.execution.venue import VenueSettings


def make_policy(settings: PolicySettings, venue: VenueSettings, vwap: Vwap | None = None) -> Policy:
    """The policy of `settings`, for a venue with these fees and this latency."""
    if settings.tactic == "adaptive":
        return AdaptivePolicy(settings, venue, vwap)
    return SchedulePolicy(settings, vwap)
