"""From calibration scores to certified thresholds."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from simconf_core.arrays import Floats, Ints
from simconf_core.bands import Band, make_band
from simconf_core.bands.alphas import DEFAULT_DELTA, DEFAULT_RANGE, AlphaRange
from simconf_core.bands.catalog import DEFAULT_NU
from simconf_core.errors import InputError


@dataclass(frozen=True, eq=False)
class Calibration:  # numpydoc ignore=PR01
    """
    The thresholds that some scores certify.

    The function `calibrate` makes one.

    Attributes
    ----------
    scores : ndarray
        The scores, sorted.
    band : Band
        The band that bounds their distribution.

    See Also
    --------
    calibrate : Make one.

    Examples
    --------
    >>> import numpy as np
    >>> import simconf_core as sc
    >>> calibration = sc.calibrate(np.arange(1, 1001))
    >>> calibration.band.n
    1000
    """

    scores: Floats = field(repr=False)
    band: Band

    def threshold(self, alpha: float) -> float:
        """
        Give the threshold that is certified at one α.

        It is the least of the scores that has a certified coverage of 1 − α.

        Parameters
        ----------
        alpha : float
            The share of new rows that may be missed.

        Returns
        -------
        float
            The threshold. It is infinite where the rows are too few.

        See Also
        --------
        Calibration.coverage : Its bounds.

        Examples
        --------
        >>> import numpy as np
        >>> import simconf_core as sc
        >>> calibration = sc.calibrate(np.arange(1, 1001))
        >>> calibration.threshold(0.001)
        inf
        """
        return float(score_at_rank(self.scores, self.band.rank(alpha)))

    def coverage(self, alpha: float) -> tuple[float, float]:
        """
        Give the bounds on the true coverage at one α.

        With a one-sided band, the upper bound is a second statement, with a δ of its own.

        Parameters
        ----------
        alpha : float
            The share of new rows that may be missed.

        Returns
        -------
        tuple of float
            The lower and the upper bound.

        See Also
        --------
        Calibration.threshold : What they are about.

        Examples
        --------
        >>> import numpy as np
        >>> import simconf_core as sc
        >>> calibration = sc.calibrate(np.arange(1, 1001))
        >>> lower, upper = calibration.coverage(0.1)
        >>> 0.9 <= lower < upper
        True
        """
        threshold = self.threshold(alpha)
        lower, upper = coverage_bounds(self, threshold, threshold)
        return float(lower), float(upper)


def calibrate(
    scores: ArrayLike,
    delta: float = DEFAULT_DELTA,
    band: str = "tight",
    alpha_range: AlphaRange = DEFAULT_RANGE,
    *,
    nu: float = DEFAULT_NU,
    one_sided: bool = False,
) -> Calibration:
    """
    Certify a threshold for every α at once, from scores of your own.

    A larger score means that the truth fits the model worse. The set of a new row is every value
    whose score is at most the threshold. No margin is added for rounding.

    Parameters
    ----------
    scores : array_like
        One finite number for each calibration row. The model must not have seen those rows.
    delta : float, default=0.05
        The chance that the guarantee fails.
    band : str, default="tight"
        One of the bands that `make_band` lists.
    alpha_range : tuple of float, default=(0.001, 0.5)
        The smallest and the largest α that you may pick.
    nu : float, default=1.5
        Tunes the band "dw".
    one_sided : bool, default=False
        Whether to spend all of δ on the lower side, as "tight" always does.

    Returns
    -------
    Calibration
        The thresholds and their bounds.

    See Also
    --------
    analyze : From a table to sets.

    Examples
    --------
    >>> import numpy as np
    >>> import simconf_core as sc
    >>> calibration = sc.calibrate(np.arange(1, 1001))
    >>> 900 < calibration.threshold(0.1) < 950
    True
    """
    try:
        values = np.asarray(scores, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"scores must be numbers: {error}.") from None
    if values.ndim != 1 or not len(values):
        raise InputError(
            f"scores must hold one number a calibration row; got shape {values.shape}."
        )
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        raise InputError(
            f"scores must be finite, but scores[{bad[0]}] is {values[bad[0]]} ({len(bad):,} such "
            "in all). Mend the score: dropping those rows would bias the guarantee."
        )
    ordered = np.sort(values)
    ordered.flags.writeable = False
    return Calibration(
        ordered, make_band(len(values), delta, band, alpha_range, nu=nu, one_sided=one_sided)
    )


def score_at_rank(ordered: Floats, ranks: Ints | int) -> Floats:
    """The scores at 1-based ranks. A rank past the last gives infinity, not the largest score."""
    n = len(ordered)
    return np.where(ranks > n, np.inf, ordered[np.minimum(ranks, n) - 1])


def coverage_bounds(
    calibration: Calibration, thresholds: Floats | float, cutoffs: Floats | float
) -> tuple[Floats, Floats]:
    """Lower and upper bounds on the true coverage of the sets at these thresholds.

    A set contains every value whose score is at most its threshold, and none whose score is above
    its cut-off. The two differ only by a margin for rounding.
    """
    # With ties the count of scores ≤ t exceeds the rank, and certifies more.
    surely_covered = np.searchsorted(calibration.scores, thresholds, "right")
    possibly_covered = np.searchsorted(calibration.scores, cutoffs, "right")
    band = calibration.band
    lower = np.where(np.isinf(thresholds), 1.0, band.lower[surely_covered])
    return lower, band.upper[possibly_covered]
