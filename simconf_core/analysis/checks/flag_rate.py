"""New rows that are flagged far more or less often than the certificate leads one to expect.

That is the only sign of another prevalence while their truth is not known.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np
import pandas as pd

from simconf_core.analysis.checks.cautions import row_weights
from simconf_core.errors import counted
from simconf_core.frames.columns import folded
from simconf_core.frames.units import unit_keys
from simconf_core.guarantees.base import Alpha
from simconf_core.guarantees.ladder import Decision, RankedRows, share_limits
from simconf_core.sets.base import RowSets
from simconf_core.state import State
from simconf_core.wording import rough_share

# The chance that any one limit on a share is wrong. A warning needs the limits to lie apart.
RISK = 5e-4
# It also needs the odds of a flag to differ by this factor.
LEAST_ODDS_RATIO = 1.5
# Fewer rows may well be cases that were picked by hand.
FEWEST_ROWS = 30
# Of more units, those with the smallest keys are kept, which are hashes.
MOST_UNITS = 100_000


class FlagRate:
    """Counts the flags at one α, batch by batch. How the rows are ordered makes no difference."""

    def __init__(self, state: State, alpha: Alpha) -> None:
        self._analysed = state
        guarantee, self._alpha = state.guarantee.at_alpha(alpha)
        decides = not guarantee.GIVES_SETS
        self._expected = cast(Decision, guarantee).expected(self._alpha, RISK) if decides else None
        # The weight of the flags and of the rows of each unit, or in one line of all rows.
        self._counts = pd.DataFrame({"flags": 0.0, "rows": 0.0}, np.empty(0, np.uint64))

    def add(self, rows: pd.DataFrame, sets: RowSets) -> "FlagRate":
        if self._expected is None or (keys := self._keys(rows)) is None:
            return self
        flagged = cast(RankedRows, sets).chosen(self._analysed.guarantee.cutoffs_at(self._alpha)[0])
        usable = ~sets.without_prediction & (keys > 0)
        weights = row_weights(self._analysed.setup, rows)
        weights = np.ones(len(rows)) if weights is None else weights
        weights = weights if self._analysed.plan.unit else weights.clip(max=1)
        own = pd.DataFrame({"flags": flagged * weights, "rows": weights}, keys)[usable]
        self._counts = pd.concat([self._counts, own]).groupby(level=0).sum().head(MOST_UNITS)
        return self

    def _keys(self, rows: pd.DataFrame) -> np.ndarray | None:
        """None if the units are not named: a few of them would pass for a change."""
        if (unit := self._analysed.plan.unit) is None:
            return np.ones(len(rows), np.uint64)
        named = [name for name in rows if folded(name) == folded(unit)]
        return unit_keys(rows[named[0]]) if named else None

    def cautions(self, which: str = "new rows") -> Iterator[str]:
        if self._expected is None or self._counts["rows"].sum() < FEWEST_ROWS:
            return
        flags, rows = self._counts.to_numpy(float).T
        if self._analysed.plan.unit:  # A unit's share varies no more than one row's flag does.
            flags, rows = flags / rows.clip(1), rows.clip(max=1)
        low, high = share_limits(flags.sum(), rows.sum(), RISK)
        share, expected = flags.sum() / rows.sum(), self._expected
        less, more = sorted([share, expected.share])
        is_far = more * (1 - less) >= LEAST_ODDS_RATIO * less * (1 - more)
        if is_far and (low > expected.high or high < expected.low):
            noun, how = self._analysed.setup.noun, "more" if share > expected.share else "less"
            units = f", over {counted(len(rows), noun)}" if self._analysed.plan.unit else ""
            yield (
                f"The {which} are flagged far {how} often than expected at α = {self._alpha:g}: "
                f"{rough_share(share)}{units}, against about {rough_share(expected.share)}. "
                f"{expected.reason}"
            )
