"""What trading at a venue takes: its latency and its fees."""

from decimal import Decimal

from pydantic import Field

from liquidity_regime.core.settings import Settings


class VenueSettings(Settings):
    """Queue position and liquidity consumption are always on.

    Attributes
    ----------
    latency_ms
        From a decision to its effect at the venue. Market data arrives as stamped, so this is
        the whole round trip.
    maker_fee_bps, taker_fee_bps
        Fees on the traded value. A rebate is negative.
    """

    latency_ms: float = Field(1.0, ge=0, le=2_000)
    maker_fee_bps: float = Field(0.0, ge=-100, le=1000)
    taker_fee_bps: float = Field(0.3, ge=-100, le=1000)

    @property
    def latency_ns(self) -> int:
        return round(self.latency_ms * 1e6)

    @property
    def fee_rates(self) -> tuple[Decimal, Decimal]:
        """The maker's and the taker's fee as shares of the traded value."""
        return Decimal(str(self.maker_fee_bps)) / 10_000, Decimal(str(self.taker_fee_bps)) / 10_000
