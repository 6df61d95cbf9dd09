"""Find the columns of a wide table that bear on the target."""

import numpy as np
from scipy.special import ndtri

from simconf_core.arrays import Floats, Ints

MOST_UNSCREENED_COLUMNS = 100
ROWS_FOR_A_COLUMN = 20
# The expected number of idle columns that pass each test.
_FALSE_FINDINGS = 0.2
_ROUNDS = 4
_FEWEST_KEPT = 3


def is_wide(rows: int, columns: int) -> bool:
    return columns > max(MOST_UNSCREENED_COLUMNS, rows / ROWS_FOR_A_COLUMN)


def screen(scaled: Floats, targets: Floats) -> tuple[Ints, bool]:
    """The standardised columns to keep, and whether many are also worth a summary.

    A column passes if it, or its distance from its mean, follows the target or the size of its
    errors. The tests are repeated on what the columns so far leave unexplained, which finds weaker
    ones, and those that matter only beside another.
    """
    rows, columns = scaled.shape
    forms = [scaled, _standardised(np.abs(scaled))]
    least_z = -ndtri(_FALSE_FINDINGS / (2 * columns * targets.shape[1]))
    kept, errors = np.zeros(columns, bool), targets
    for done in range(_ROUNDS):
        # Clipped, so that no outlier passes for a finding.
        signed = _standardised(_standardised(errors).clip(-3, 3))
        tested = np.hstack([signed, _standardised(np.abs(signed))])
        linear, bent = (np.abs(form.T @ tested) / np.sqrt(rows) for form in forms)
        z = np.maximum(linear, bent).max(axis=1)
        found = (z > least_z) & ~kept
        if not done:
            found[np.argsort(-z, kind="stable")[:_FEWEST_KEPT]] = True
        kept |= found
        if kept.sum() > rows / 4:  # They would explain anything.
            return np.flatnonzero(kept), True
        if not found.any():
            break
        errors = residuals(np.hstack([form[:, kept] for form in forms]), targets)
    # Many weak columns show as a mean z² above 1, though none stands out.
    weak = np.square(linear[:, : targets.shape[1]]).mean() > 1 + 2 * np.sqrt(2 / columns)
    return np.flatnonzero(kept), bool(weak or kept.sum() > MOST_UNSCREENED_COLUMNS / 4)


def residuals(scaled: Floats, targets: Floats) -> Floats:
    """What a linear model on standardised columns leaves of centred targets."""
    gram = scaled.T @ scaled + np.eye(scaled.shape[1])
    return targets - scaled @ np.linalg.solve(gram, scaled.T @ targets)


def _standardised(matrix: Floats) -> Floats:
    spread = matrix.std(axis=0)
    return (matrix - matrix.mean(axis=0)) / np.where(spread > 0, spread, 1)
