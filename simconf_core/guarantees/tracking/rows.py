"""Later rows as plain arrays, which is how the tracking rule takes them."""

from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Floats, Ints

NO_STATE = -1


@dataclass(frozen=True, eq=False)
class Rows:
    times: Floats
    # The latest time whose truth was known when the row was predicted.
    known: Floats
    horizons: Ints
    # A track is one group at one horizon. Each has thresholds of its own.
    tracks: Ints
    # What has a scale of its own: the series, or else the group.
    series: Ints
    # The predicted number, if there is one.
    forecasts: Floats
    # The number of the state that the row says it was issued under, or NO_STATE.
    states: Ints
    # Once the truth is known: the score, and the distance from the forecast in the score's units.
    scores: Floats
    errors: Floats

    def __len__(self) -> int:
        return len(self.times)

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(*(values[rows] for values in vars(self).values()))
