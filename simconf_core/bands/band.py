"""A band, and what can be read from it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.bands.alphas import AlphaRange, alpha_stops, checked_alpha
from simconf_core.bands.tight import separate_upper


@dataclass(frozen=True, eq=False)
class Band:
    """Bounds on the coverage of a threshold, by the number of calibration scores at or below it.

    `level` is the exact probability that the band holds at every threshold at once. For a
    one-sided band that is the lower side alone, and `upper` is a separate 1 − δ statement.
    """

    method: str
    delta: float
    alpha_range: AlphaRange
    one_sided: bool
    level: float
    lower: Floats = field(repr=False)
    _upper: Floats | None = field(default=None, repr=False)
    kappa: float | None = None

    def __post_init__(self) -> None:
        # Bands are cached and shared, so no caller may change one.
        self.lower.flags.writeable = False

    @property
    def n(self) -> int:
        return len(self.lower) - 1

    @cached_property
    def upper(self) -> Floats:
        upper = self._upper
        if upper is None:
            upper = separate_upper(self.n, self.delta, stop_ranks(self))
        upper.flags.writeable = False
        return upper

    def rank(self, alpha: float) -> int:
        """The least j with lower[j] ≥ 1 − α, or n + 1 where no rank is enough."""
        return int(np.searchsorted(self.lower, 1 - checked_alpha(alpha, self.alpha_range)))


def stop_ranks(band: Band) -> Ints:
    """The band's rank at each stop, or n + 1 where no rank is enough."""
    return np.searchsorted(band.lower, 1 - alpha_stops(band.alpha_range))


def smallest_alpha(band: Band) -> float | None:
    """The smallest stop that the band certifies with a finite threshold."""
    certified = alpha_stops(band.alpha_range)[stop_ranks(band) <= band.n]
    return float(certified[0]) if len(certified) else None
