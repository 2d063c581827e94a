"""Short names for the kinds of array, and an array as a file holds it."""

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Flags = NDArray[np.bool_]
type Records = NDArray[np.void]


def rounded(values: Floats) -> tuple[float, ...]:
    """To five digits, which is more than the data supports and keeps a model file readable."""
    return tuple(float(f"{value:.5g}") for value in values)
