"""A density's level sets as places, so that they have a volume and can be drawn."""

from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Floats

# The points at each end of an axis that lie past the data, ever further apart.
TAIL_POINTS = 25


@dataclass(frozen=True, eq=False)
class Region:
    """The score on a grid in one or two dimensions, which widens far past the data."""

    axes: tuple[Floats, ...]
    scores: Floats

    def volumes(self, thresholds: Floats) -> Floats:
        """Infinite where the region runs off the grid."""
        cells = np.prod(np.meshgrid(*map(np.gradient, self.axes), indexing="ij"), axis=0).ravel()
        order = np.argsort(self.scores, axis=None)
        inside = np.searchsorted(self.scores.ravel()[order], thresholds, side="right")
        edge = min(self.scores.take([0, -1], axis=axis).min() for axis in range(len(self.axes)))
        return np.where(thresholds < edge, np.append(0, cells[order].cumsum())[inside], np.inf)
