"""What trading at a venue takes: its latency, its fees and when a resting order fills."""

from decimal import Decimal
from typing import Literal

from pydantic import Field

from liquidity_regime.core.settings import Settings


class VenueSettings(Settings):
    """A simulated venue. Liquidity that was taken is never there to be taken again.

    Attributes
    ----------
    latency_ms
        From a decision to its effect at the venue. Market data arrives as stamped, so this is
        the whole round trip.
    maker_fee_bps, taker_fee_bps
        Fees on the traded value. A rebate is negative.
    fills
        When a backtest fills a resting order: once its ``queue`` has traded, or, if
        ``pessimistic``, only once the market trades through it. ``auto`` is the first wherever the
        data can support a queue, and the second elsewhere.
    """

    latency_ms: float = Field(1.0, ge=0, le=2_000)
    maker_fee_bps: float = Field(0.0, ge=-100, le=1000)
    taker_fee_bps: float = Field(0.3, ge=-100, le=1000)
    fills: Literal["auto", "queue", "pessimistic"] = "auto"

    def is_pessimistic(self, *, has_queue: bool) -> bool:
        """Whether fills are pessimistic on data that can, or cannot, support a queue."""
        return self.fills == "pessimistic" or (self.fills == "auto" and not has_queue)

    @property
    def latency_ns(self) -> int:
        return round(self.latency_ms * 1e6)

    @property
    def fee_rates(self) -> tuple[Decimal, Decimal]:
        """The maker's and the taker's fee as shares of the traded value."""
        return Decimal(str(self.maker_fee_bps)) / 10_000, Decimal(str(self.taker_fee_bps)) / 10_000
