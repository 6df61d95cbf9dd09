"""Warnings about how tracking has fared of late."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simconf_core.guarantees.tracking.record import Record

REFIT_AT_GROWTH = 1.5
RECENT_PERIODS = 7


def record_cautions(
    record: Record, point: pd.Series, stop: int, fitted_until: float | None
) -> Iterator[str]:
    """`point` is the curve at that stop. `fitted_until` is None if simconf cannot refit."""
    alpha = point["alpha"]
    if point["test_coverage"] < point["weighted_coverage"] - 0.03:
        yield (
            f"The batches differ much in size. At α = {alpha:g} the coverage is "
            f"{point['weighted_coverage']:.0%} by batch, which is what tracking holds, but "
            f"{point['test_coverage']:.0%} by row."
        )
    recent = slice(-RECENT_PERIODS, None)
    missed, rows = record.misses[recent, 0, stop].sum(), record.rows[recent].sum()
    if rows >= 50 and missed > (alpha + 0.15) * rows and not np.isnan(point["test_coverage"]):
        yield (
            f"At α = {alpha:g}, only {1 - missed / rows:.0%} of the last {rows:,.0f} rows were "
            "covered. The thresholds are rising, but have not caught up with a change."
        )
    if fitted_until is not None and len(since := np.flatnonzero(record.ends > fitted_until)) >= 5:
        latest, sizes = since[recent], record.sizes[:, :, stop]
        # The first periods of forecasts have only the near horizons, so like is set beside like.
        frozen, size = (sizes[latest, at].sum() for at in (1, 0))
        if size > REFIT_AT_GROWTH * frozen > 0:
            yield (
                f"The sets have grown to {size / frozen:.1f} times their first size, at α = "
                f"{alpha:g}. Fit the model again with the next update (refit): that may "
                "shrink them, and the long-run bound still holds."
            )
