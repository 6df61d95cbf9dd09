"""Sample size: how many calibration rows it takes to certify an α."""

import math
from collections.abc import Callable

from simconf_core.bands.band import Band
from simconf_core.bands.rivera_walther import MOST_SCORES

MOST_ROWS = 2_000_000


def rows_needed(
    band_for: Callable[[int], Band], alpha: float, most_over_coverage: float | None = None
) -> int | None:
    """A round number of rows that certifies α, within a few percent of the least that does.

    The number returned was always checked. None means that none within the limits was enough.
    """
    example_band = band_for(1)
    limit = MOST_SCORES if example_band.method == "rivera-walther" else MOST_ROWS

    def is_enough(n: int) -> bool:
        rank = band_for(n).rank(alpha)
        over_coverage = rank / (n + 1) - (1 - alpha)
        return rank <= n and (most_over_coverage is None or over_coverage <= most_over_coverage)

    # No method can certify α with as few rows as this, not even for that α alone.
    too_few = max(math.ceil(math.log(example_band.delta) / math.log1p(-alpha)) - 1, 0)
    sufficient = min(_rounded(2 * too_few + 1), limit)
    while not is_enough(sufficient):
        if sufficient == limit:
            return None
        too_few, sufficient = sufficient, min(_rounded(3 * sufficient), limit)
    while too_few < (middle := _rounded((too_few + sufficient) // 2)) < sufficient:
        if is_enough(middle):
            sufficient = middle
        else:
            too_few = middle
    return sufficient


def _rounded(rows: int) -> int:
    """Round to two significant digits, or to three where the first is 1 or 2."""
    step = 10 ** max(len(str(rows // 3)) - 2, 0)
    return round(rows / step) * step
