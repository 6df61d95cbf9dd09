"""The cut-off: how far past its threshold a set reaches, so that rounding loses no tied row.

With tied scores, many new rows score exactly the threshold, and the bound counts them as covered.
A trip through a 15-digit CSV or a single-precision column moves half of them just past it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Bools, Floats

# As a share of the numbers that a score comes from. Single precision errs by 6e-8 of them.
MARGIN = 1e-6
# As a share of the scores' spread, so that large values with small errors keep narrow sets.
LARGEST_MARGIN = 1e-3
# A difference below this share is the rounding of doubles, and no spread.
NOISE = 1e-12
# The score of what no threshold excludes: a cqr interval's midpoint, or the far bound of a limit.
ALWAYS_INSIDE = -1e300
# What single precision can do to the difference of two numbers, as a share of their size.
SINGLE_ERROR = 1.2e-7
KEEP_DOUBLES = (
    "The values are very large beside their errors, and many errors are equal. Keep new rows in "
    "double precision: a single-precision column would round them enough to break the guarantee."
)


def is_exact(values: Floats) -> Bools:
    """Whether they pass unchanged through 15 digits and through single precision."""
    size = np.abs(values)
    return ((size < 2**24) & (values % 1 == 0)) | ((size < 2**16) & (values * 256 % 1 == 0))


def past_rounding(bound: float) -> float:
    """The most that a value on a bound can come to, after 15 digits or single precision."""
    single = float(np.float32(bound)) if abs(bound) < 3e38 else bound
    return max(bound, single, float(f"{bound:.15g}"))


@dataclass(frozen=True)
class Margin:
    """`reach` is the size of the score's inputs, in its own units, besides the score itself."""

    reach: float
    cap: float
    # For labels, the score of probability 0. The input is then the distance from it.
    top: float | None = None

    def cut(self, thresholds: Floats) -> Floats:
        if self.top is None:
            return thresholds + np.minimum(MARGIN * (self.reach + np.abs(thresholds)), self.cap)
        room = np.maximum(self.top - thresholds, 0)
        margin = np.minimum(MARGIN * (self.reach + np.minimum(room, 1)), self.cap)
        return thresholds + np.minimum(margin, room / 2)

    def has_risen(self, fresh: Floats, saved: Floats) -> bool:
        """By a hundredth of the margin. Scores that came out lower only add to the coverage."""
        return bool((fresh > saved + (self.cut(saved) - saved) / 100).any())

    def cautions(self, scores: Floats, targets: Floats) -> Iterator[str]:
        """Of tied scores, from values so large that the margin cannot cover their rounding."""
        if self.top is None and 0 < self.cap < SINGLE_ERROR * self.reach:
            counts = np.unique((scores / self.cap).round(), return_counts=True)[1]
            if counts.max() > max(0.02 * len(scores), 5) and not is_exact(targets).all():
                yield KEEP_DOUBLES

    def checked(self, scores: Floats) -> "Margin":
        """For a margin and scores from a saved file."""
        if not (np.isfinite(scores).all() and (self.cut(scores) >= scores).all()):
            raise ValueError("its scores or their margin make no sense")
        return self


def margin_for(scores: Floats, reach: float, top: float | None = None) -> Margin:
    """It may depend on the calibration scores: the band holds at every threshold at once."""
    real = scores[scores > ALWAYS_INSIDE / 2]
    low, usual_low, usual_high, high = np.quantile(real if len(real) else 0.0, [0, 0.01, 0.99, 1])
    largest = max(high, -low)
    # Where nearly all scores tie, the next measure of spread stands in.
    spreads = (usual_high - usual_low, high - low, largest)
    spread = next((s for s in spreads if s > NOISE * (reach + largest)), math.inf)
    return Margin(reach, min(LARGEST_MARGIN * float(spread), MARGIN * (reach + largest + 1)), top)
