"""Synthetic classifier outputs."""

import resource

import numpy as np
import pandas as pd


def probability_table(rows: int, classes: int, seed: int = 0) -> pd.DataFrame:
    """Calibrated probabilities `prob_0`, `prob_1`, …, and a `label` drawn from them."""
    random = np.random.default_rng(seed)
    shares, labels = np.empty((classes, rows)), np.empty(rows, dtype=int)
    step = max(1_000_000 // classes, 1)
    for start in range(0, rows, step):
        block = np.exp(3 * random.normal(size=(min(step, rows - start), classes)))
        block /= block.sum(axis=1, keepdims=True)
        shares[:, start : start + step] = block.T
        passed = random.random((len(block), 1)) > block.cumsum(axis=1)[:, :-1]
        labels[start : start + step] = passed.sum(axis=1)
    frame = pd.DataFrame(shares.T, columns=[f"prob_{k}" for k in range(classes)], copy=False)
    return frame.assign(label=labels)


def peak_megabytes() -> float:
    """Linux counts it in kibibytes."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
