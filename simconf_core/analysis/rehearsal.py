"""Watch a decision's bounds hold: take some rows as the population, and calibrate repeatedly."""

from dataclasses import replace

import numpy as np

from simconf_core.analysis import Analysis
from simconf_core.arrays import thinned
from simconf_core.bands.alphas import alpha_stops
from simconf_core.tasks.decision import Decision, Ladder, Ranked

DRAWS = 500
MOST_ROWS = 10_000


def holding_shares(analysis: Analysis, rows: int, delta: float) -> tuple[float, float]:
    """The share of draws in which all bounds hold: as certified, and as if for one threshold."""
    task, plan = analysis.setup.task, replace(analysis.plan, delta=delta)
    kept = thinned(np.arange(len(analysis.shown)), MOST_ROWS)
    population, truth = analysis.shown.take(kept), analysis.shown_truth[kept]
    assert isinstance(task, Decision) and isinstance(population, Ranked)
    alphas, weights = alpha_stops(plan.alpha_range), analysis.setup.shown_weights[kept]

    def holds(rule: Ladder) -> bool:
        curve = rule.table(alphas, tested=True)
        return not any(
            (curve[f"test_{n}"] < curve[f"{n}_lower"] - 1e-12).any() for n in task.certified
        )

    random, held = np.random.default_rng(0), []
    for _ in range(DRAWS):
        drawn = random.choice(len(kept), rows, p=weights / weights.sum())
        rule = task.certify(plan, population.take(drawn), truth[drawn], population, truth, weights)
        held.append((holds(rule), holds(replace(rule, each_alone=True))))
    certified, alone = np.mean(held, axis=0)
    return float(certified), float(alone)
