"""A band, and what can be read from it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.bands.alphas import AlphaRange, alpha_stops, checked_alpha
from simconf_core.bands.tight import separate_upper


@dataclass(frozen=True, eq=False)
class Band:  # numpydoc ignore=PR01
    """
    Bounds on the coverage of a threshold, by the number of scores at or below it.

    The function `make_band` makes one.

    Attributes
    ----------
    level : float
        The exact probability that the band holds at every threshold at once. For a one-sided band,
        that is about the lower side alone.
    lower : ndarray
        The n + 1 lower bounds.

    See Also
    --------
    make_band : Make one.

    Examples
    --------
    >>> import simconf_core as sc
    >>> band = sc.make_band(1000, band="dkw")
    >>> round(float(band.lower[943]), 3), band.level >= 0.95
    (0.9, True)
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
        """
        The number of calibration scores.

        Each side of the band has one value more.

        Returns
        -------
        int
            That number.

        See Also
        --------
        make_band : Set it.

        Examples
        --------
        >>> import simconf_core as sc
        >>> band = sc.make_band(1000, band="dkw")
        >>> band.n
        1000
        """
        return len(self.lower) - 1

    @cached_property
    def upper(self) -> Floats:
        """
        The upper bounds.

        For a one-sided band they are a second statement, with a δ of its own.

        Returns
        -------
        ndarray
            The n + 1 bounds.

        See Also
        --------
        Band : Has the lower bounds.

        Examples
        --------
        >>> import simconf_core as sc
        >>> band = sc.make_band(1000, band="dkw")
        >>> round(float(band.upper[900]), 3)
        0.943
        """
        upper = self._upper
        if upper is None:
            upper = separate_upper(self.n, self.delta, stop_ranks(self))
        upper.flags.writeable = False
        return upper

    def rank(self, alpha: float) -> int:
        """
        Find which of the sorted scores is the threshold at one α.

        It is the first whose lower bound reaches 1 − α.

        Parameters
        ----------
        alpha : float
            The share of new rows that may be missed.

        Returns
        -------
        int
            The rank, counted from 1. It is n + 1 where no score is enough.

        See Also
        --------
        Calibration.threshold : The score at that rank.

        Examples
        --------
        >>> import simconf_core as sc
        >>> band = sc.make_band(1000, band="dkw")
        >>> band.rank(0.1), band.rank(0.01)
        (943, 1001)
        """
        return int(np.searchsorted(self.lower, 1 - checked_alpha(alpha, self.alpha_range)))


def stop_ranks(band: Band) -> Ints:
    """The band's rank at each stop, or n + 1 where no rank is enough."""
    return np.searchsorted(band.lower, 1 - alpha_stops(band.alpha_range))


def smallest_alpha(band: Band) -> float | None:
    """The smallest stop that the band certifies with a finite threshold."""
    certified = alpha_stops(band.alpha_range)[stop_ranks(band) <= band.n]
    return float(certified[0]) if len(certified) else None
