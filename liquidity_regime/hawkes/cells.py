"""The watched time of a sample, sorted into cells that each have one baseline a side."""

from collections.abc import Sequence

import numpy as np

from liquidity_regime.hawkes.baseline import Peak, cut, is_weekend
from liquidity_regime.hawkes.sample import Sample, step_at


class Cells:
    """A cell is all the time that lies in one bin and under one set of factors.

    The factors are the weekend's, if `weekend` is true, and then those of the `peaks`.

    Attributes
    ----------
    bins, factors
        Each cell's bin; and by cell and factor, 1 where the factor applies.
    exposure_s
        The seconds watched in each cell.
    of_events
        By side, the cell of each sweep.
    starts_ns, of_pieces
        The start and the cell of each stretch of constant baseline, through all the sessions.
    """

    def __init__(
        self, sample: Sample, bins: int, peaks: Sequence[Peak] = (), weekend: bool = False
    ) -> None:
        self.peaks = tuple(peaks)
        self.weekend = weekend
        n_factors = weekend + len(peaks)
        # A cell's key is its bin, followed by one bit for each factor.
        bits = 1 << np.arange(n_factors)
        keys = []
        starts_ns = []
        exposures_s = []
        for session in sample.sessions:
            pieces = cut(session, bins, peaks)
            flags = pieces.in_peak @ bits[weekend:] + (weekend and is_weekend(session.day))
            keys.append(pieces.bins << n_factors | flags)
            starts_ns.append(pieces.edges_ns[:-1])
            exposures_s.append(sample.exposure_s(pieces.edges_ns[None]))
        distinct, self.of_pieces = np.unique(np.concatenate(keys), return_inverse=True)
        self.bins = distinct >> n_factors
        self.factors = (distinct[:, None] & bits > 0).astype(float)
        self.exposure_s = np.bincount(self.of_pieces, np.concatenate(exposures_s))
        self.starts_ns = np.concatenate(starts_ns)
        self.of_events = [self.of_pieces[step_at(self.starts_ns, ts)] for ts in sample.times_ns]
