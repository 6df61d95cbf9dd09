"""Array types and helpers used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def thinned(positions: Ints, most: int) -> Ints:
    """At most `most` of them, evenly spaced."""
    return positions[:: max(-(-len(positions) // most), 1)]
