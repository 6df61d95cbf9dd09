"""Watch a ladder's bounds hold: take some rows as the population, and calibrate repeatedly."""

from dataclasses import replace

import numpy as np

from simconf_core.arrays import thinned
from simconf_core.guarantees import guarantee_for
from simconf_core.guarantees.base import Guarantee
from simconf_core.guarantees.groups import Groups
from simconf_core.guarantees.ladder import Ladder

DRAWS = 500
MOST_ROWS = 10_000


def holding_shares(guarantee: Guarantee, rows: int, delta: float) -> tuple[float, float]:
    """The share of draws in which all bounds hold: as certified, and as if for one threshold."""
    plan = replace(guarantee.plan, delta=delta, by=None)
    subject, kind = replace(guarantee.subject, plan=plan, groups=Groups()), guarantee_for(plan)
    assert issubclass(kind, Ladder)
    population = guarantee.evaluation.take(thinned(np.arange(len(guarantee.evaluation)), MOST_ROWS))

    def holds(ladder: Ladder) -> bool:
        curve = ladder.certified(ladder.stops)
        truth = ladder.tested(*ladder.outcome_shares(ladder.stops))
        short = (truth[name] < curve[f"{name}_lower"] - 1e-12 for name in ladder.CERTIFIED)
        return not any(own.any() for own in short)

    random, held = np.random.default_rng(0), []
    for _ in range(DRAWS):
        drawn = random.choice(
            len(population), rows, p=population.weights / population.weights.sum()
        )
        ladder = kind.build(subject, "", population.take(drawn), population)
        held.append((holds(ladder), holds(replace(ladder, each_alone=True))))
    certified, alone = np.mean(held, axis=0)
    return float(certified), float(alone)
