"""How many calibration rows a goal takes."""

import math
from collections.abc import Callable

from simconf_core.bands.band import Band
from simconf_core.bands.rivera_walther import MOST_SCORES

MOST_ROWS = 2_000_000


def rows_needed(
    band_for: Callable[[int], Band], alpha: float, most_over_coverage: float | None = None
) -> int | None:
    """A round number of rows that certifies α, within a few percent of the least that does.

    The answer is always one that was tried. None means that no number within the limits was found.
    """
    sample = band_for(1)
    limit = MOST_SCORES if sample.method == "rivera-walther" else MOST_ROWS

    def enough(n: int) -> bool:
        rank = band_for(n).rank(alpha)
        excess = rank / (n + 1) - (1 - alpha)
        return rank <= n and (most_over_coverage is None or excess <= most_over_coverage)

    # No method can certify α with as few rows as this, not even for that α alone.
    too_few = max(math.ceil(math.log(sample.delta) / math.log1p(-alpha)) - 1, 0)
    plenty = min(_rounded(2 * too_few + 1), limit)
    while not enough(plenty):
        if plenty == limit:
            return None
        too_few, plenty = plenty, min(_rounded(3 * plenty), limit)
    while too_few < (middle := _rounded((too_few + plenty) // 2)) < plenty:
        too_few, plenty = (too_few, middle) if enough(middle) else (middle, plenty)
    return plenty


def _rounded(rows: int) -> int:
    """To two significant digits, or three where the first is small."""
    step = 10 ** max(len(str(rows // 3)) - 2, 0)
    return round(rows / step) * step
