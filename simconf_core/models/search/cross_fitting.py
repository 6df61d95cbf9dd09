"""Ridge regression on values, words or many columns, with a result for each training row that
never saw its own target. A model that was given any other would trust the column too much.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from simconf_core.arrays import Floats, Ints, thinned
from simconf_core.models.search.folds import Fold

# From rows × terms and rows × outputs, it gives the weights as terms × outputs.
Solver = Callable[[csr_array | Floats, Floats], Floats]
_MOST_TUNING_ROWS = 10_000
# Cross-fitted results of pure noise have a z whose standard deviation is about √2.
_LEAST_Z = 3.0


class CrossFit(NamedTuple):
    # From all the training rows.
    weights: Floats
    # For each row, the result of the fold that held it out, or 0 if none did.
    held_out: Floats

    def explains(self, targets: Floats) -> bool:
        """Whether the held-out results follow the targets by more than chance."""
        products = (self.held_out * targets).sum(axis=1)
        return bool(products.sum() > _LEAST_Z * np.sqrt(products @ products))


def cross_fit(
    design: csr_array | Floats, targets: Floats, solve: Solver, folds: Sequence[Fold]
) -> CrossFit:
    held_out = np.zeros(targets.shape)
    for fit, check in folds:
        held_out[check] = design[check] @ solve(design[fit], targets[fit])
    return CrossFit(solve(design, targets), held_out)


def value_effects(codes: Ints, count: int, targets: Floats, folds: Sequence[Fold]) -> CrossFit:
    """Each value's mean, shrunk as if it had some more rows of mean 0. A code of `count` has none.

    scikit-learn's TargetEncoder does not shrink a value that one row has, as it has no variance.
    """
    rows = np.flatnonzero(codes < count)
    design = csr_array((np.ones(len(rows)), (rows, codes[rows])), (len(codes), count))

    def solve(design: csr_array | Floats, targets: Floats, more_rows: float) -> Floats:
        return (design.T @ targets) / (design.sum(axis=0) + more_rows)[:, None]

    solvers = (partial(solve, more_rows=rows) for rows in (0.1, 0.5, 2, 8, 30))
    fits = (cross_fit(design, targets, solver, folds) for solver in solvers)
    return min(fits, key=lambda fit: np.square(targets - fit.held_out).sum())


def best_ridge(design: csr_array | Floats, targets: Floats, fold: Fold) -> tuple[float, Solver]:
    """The least error on one fold, and the solver that has it."""
    fit, check = (thinned(rows, _MOST_TUNING_ROWS) for rows in fold)
    to_fit, to_check = design[fit], design[check]

    def error(solve: Solver) -> float:
        return float(np.square(targets[check] - to_check @ solve(to_fit, targets[fit])).sum())

    # In units of a row's squared length. The error falls and then rises, so the search can stop.
    unit, least, best = (design * design).sum() / design.shape[0], np.inf, 0.0
    for penalty in unit * np.array([27, 9, 3, 1, 0.3, 0.1, 0.03]):
        if (found := error(partial(_ridge, penalty=penalty))) > least:
            break
        least, best = found, penalty
    reweighted = partial(_reweighted_ridge, penalty=best)
    if (found := error(reweighted)) < least:
        return found, reweighted
    return least, partial(_ridge, penalty=best)


def _ridge(design: csr_array | Floats, targets: Floats, penalty: float) -> Floats:
    from sklearn.linear_model import ridge_regression

    solver = "cholesky" if isinstance(design, np.ndarray) else "sparse_cg"
    weights = ridge_regression(design, targets, penalty, solver=solver, tol=1e-3, max_iter=100)
    return np.reshape(weights, (targets.shape[1], -1)).T


def _reweighted_ridge(design: csr_array | Floats, targets: Floats, penalty: float) -> Floats:
    """A second fit that shrinks the first one's small weights more. It suits few strong terms."""
    sizes = np.linalg.norm(_ridge(design, targets, penalty), axis=1)
    scales = sizes / (np.sqrt(np.square(sizes).mean()) or 1)
    scaled = design * scales
    scaled = scaled if isinstance(scaled, np.ndarray) else scaled.tocsr()
    return _ridge(scaled, targets, penalty) * scales[:, None]
