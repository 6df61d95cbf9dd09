"""Watch a whole list of choices hold, in tables whose truth is known.

Each model's scores are uniform in every group, so the true coverage of a threshold is the
threshold itself. Any continuous score behaves the same.
"""

from collections.abc import Iterator

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.bands.alphas import alpha_stops
from simconf_core.plan import OWN_SHARE, Plan, plan_band

DRAWS = 500
MOST_ROWS = 10_000
# The groups of the simulated columns. The first stands for all rows together.
GROUP_COUNTS = (1, 2, 2, 3, 5)


def holding_shares(rows: int, models: int, delta: float) -> tuple[float, float]:
    """The share of draws in which every choice holds: with δ shared, and with all of it each."""
    random = np.random.default_rng(0)
    tables = (random.random((DRAWS, rows)) for _ in range(models))
    entries = [list(_groups(scores, count, random)) for scores in tables for count in GROUP_COUNTS]
    rest = (1 - OWN_SHARE) * delta / (len(entries) - 1)
    shared = [_holds(own, rest if at else OWN_SHARE * delta) for at, own in enumerate(entries)]
    alone = [_holds(own, delta) for own in entries]
    return float(np.all(shared, axis=0).mean()), float(np.all(alone, axis=0).mean())


def _groups(scores: Floats, count: int, random: np.random.Generator) -> Iterator[Floats]:
    """For each group, draw × its sorted scores."""
    for rows in np.array_split(random.permutation(scores.shape[1]), count):
        yield np.sort(scores[:, rows].astype(np.float32), axis=1)


def _holds(groups: list[Floats], delta: float) -> Floats:
    """For each draw, whether every group's bound is true at every α."""
    plan, held = Plan(delta=delta), []
    for scores in groups:
        band = plan_band(plan, scores.shape[1], len(groups))
        ranks = np.searchsorted(band.lower, 1 - alpha_stops(plan.alpha_range))
        ranks = ranks[ranks <= band.n]
        held.append((scores[:, ranks - 1] >= band.lower[ranks]).all(axis=1))
    return np.all(held, axis=0)
