"""The forecasts that an analysis has had, so that a late truth is told from a copy."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats

MOST_KEYS = 200_000
# However many forecasts they hold, these many of the latest times are remembered.
FEWEST_TIMES = 8


@dataclass(frozen=True, eq=False)
class Seen:
    # A hash of what tells one forecast from another, and the time that it is for.
    keys: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.uint64))
    times: Floats = field(default_factory=lambda: np.empty(0))
    # Forecasts up to this time are forgotten, and all taken as had.
    since: float = -np.inf

    def has(self, keys: np.ndarray, times: Floats) -> Bools:
        return (times <= self.since) | pd.Index(keys).isin(self.keys)

    def with_rows(self, keys: np.ndarray, times: Floats) -> "Seen":
        keys, times, since = np.append(self.keys, keys), np.append(self.times, times), self.since
        if len(times) > MOST_KEYS and len(distinct := np.unique(times)) > FEWEST_TIMES:
            surplus = np.partition(times, -MOST_KEYS)[-MOST_KEYS]
            since = max(since, float(min(surplus, distinct[-FEWEST_TIMES - 1])))
        return Seen(keys[times > since], times[times > since], since)
