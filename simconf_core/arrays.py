"""Array types and helpers used throughout."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def thinned(positions: Ints, most: int) -> Ints:
    """At most `most` of them, evenly spaced."""
    return positions[:: max(-(-len(positions) // most), 1)]


def members(groups: Ints) -> Iterator[tuple[int, Ints]]:
    """Each group that occurs, in order, with the positions of its rows."""
    order = np.argsort(groups, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        if len(rows):
            yield int(groups[rows[0]]), rows
