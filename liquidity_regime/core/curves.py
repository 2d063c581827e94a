"""What is usual at each time of day, as a smooth curve."""

import numpy as np

from liquidity_regime.core.arrays import Floats

# Widths of the kernel, as shares of the session at midday. The last one makes the curve flat.
_WIDTHS = (0.01, 0.025, 0.06, 0.15, 0.4, 100.0)
_WIDTH_FOR_ONE_DAY = 0.15
_EDGE_STRETCH = 0.1


class UsualCurve:
    """A curve through several days' totals, in equal bins of the session.

    The days themselves choose how smooth it is: the width that best predicts each from the others.
    The kernel narrows towards the open and the close, where markets change fastest.

    Parameters
    ----------
    totals, exposure
        By day and bin: what was measured, and for how long it was watched for.
    """

    def __init__(self, totals: Floats, exposure: Floats) -> None:
        self._totals = totals
        self._exposure = exposure
        # Each day counts by its shape, so that one busy day does not draw the curve alone.
        self._levels = totals.sum(axis=1) / np.maximum(exposure.sum(axis=1), 1e-12)
        self._shapes = totals / np.maximum(self._levels, 1e-300)[:, None]
        self._weights = exposure * (self._levels > 0)[:, None]
        several = np.count_nonzero(self._levels) > 1
        width = min(_WIDTHS, key=self._held_out_loss) if several else _WIDTH_FOR_ONE_DAY
        self._smoothed = self._smooth(width)

    def rates(self, without_day: int | None = None) -> Floats:
        """The usual total per unit of exposure in each bin. A lone day is never left out."""
        days = np.arange(len(self._totals)) != without_day
        days = days if self._totals[days].any() else np.ones_like(days)
        shapes, weights = (part[days].sum(axis=0) for part in self._smoothed)
        shape = shapes / weights
        expected = max(float(self._exposure[days].sum(axis=0) @ shape), 1e-300)
        return np.asarray(shape * self._totals[days].sum() / expected)

    def _smooth(self, width: float) -> tuple[Floats, Floats]:
        bins = self._totals.shape[1]
        share = (np.arange(bins) + 0.5) / bins
        place = share + _EDGE_STRETCH * np.log(share / (1 - share))
        kernel = np.exp(-0.5 * np.minimum(((place[:, None] - place) / width) ** 2, 200))
        # A trace of the flat curve fills the bins that were never watched, and keeps all above 0.
        return self._shapes @ kernel + 1e-2, self._weights @ kernel + 1e-2

    def _held_out_loss(self, width: float) -> float:
        """The Poisson deviance of each day's shape under the others' curve, less a constant."""
        shapes, weights = self._smooth(width)
        others = (shapes.sum(axis=0) - shapes) / (weights.sum(axis=0) - weights)
        return float(np.sum(self._weights * others - self._shapes * np.log(others)))
