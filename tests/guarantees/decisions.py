"""A population in which every threshold's true accuracy, recall and precision can be summed."""

import numpy as np
import pandas as pd

from simconf_core.analysis import state_of

# Probabilities that tie, and whose last bits differ from those of the same numbers when typed.
P = np.arange(1, 80) * 0.0125
# The truth wobbles, and the model's surest rows are not its best.
CHANCE = np.clip(P + 0.12 * np.sin(25 * P) - 0.25 * (P > 0.95), 0.01, 0.99)
POPULATION = pd.DataFrame({"p": P})


def drawn(rows, seed):
    random = np.random.default_rng(seed)
    kind = random.integers(len(P), size=rows)
    return pd.DataFrame(
        {"p": P[kind], "y": np.where(random.random(rows) < CHANCE[kind], "Yes", "No")}
    )


def chosen_at_every_stop(analysis):
    """For the population as it is and in single precision: its `answers` if any, and stop × row."""
    cutoffs = state_of(analysis).guarantee.cutoffs(analysis.curve()["alpha"].to_numpy())[0]
    for rows in (POPULATION, POPULATION.astype("float32")):
        sets = state_of(analysis).sets(rows)
        yield getattr(sets, "answers", None), sets.chosen(cutoffs[:, None])
