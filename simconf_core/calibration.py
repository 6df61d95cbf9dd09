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
class Calibration:
    """The sorted calibration scores, and the band that bounds their CDF."""

    scores: Floats = field(repr=False)
    band: Band

    def threshold(self, alpha: float) -> float:
        """The t for which {y : score ≤ t} is certified at α; infinity where rows are too few."""
        return float(score_at_rank(self.scores, self.band.rank(alpha)))

    def coverage(self, alpha: float) -> tuple[float, float]:
        """Lower and upper bounds on the true coverage at α."""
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
    """Certify thresholds for every α at once, from the scores of rows that the model never saw."""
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
