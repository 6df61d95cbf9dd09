"""What is read from the curve: the α for a size, and the one-α methods to compare with."""

from numbers import Real

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.baselines import baseline_ranks, quantile_ranks
from simconf_core.calibration import score_at_rank
from simconf_core.errors import InputError, quoted
from simconf_core.guarantees import Guarantee
from simconf_core.sets import Limits
from simconf_core.state import State


def baseline_curves(state: State, alphas: Floats) -> pd.DataFrame:
    """What the one-α methods would give on the same scores, without groups."""
    sample = state.evaluation
    if not (state.guarantee.GIVES_SETS and len(sample)):
        raise InputError("The one-α methods need the goal 'coverage', and the analysis's rows.")
    ordered, training = (
        np.sort(own[state.guarantee.counts(own)])
        for own in (state.calibration_scores, state.training_scores)
    )
    ranks = baseline_ranks(len(ordered), alphas, state.plan.delta)
    found = {name: score_at_rank(ordered, own) for name, own in ranks.items()}
    if len(training):
        found = {"training": score_at_rank(training, quantile_ranks(len(training), alphas))} | found
    thresholds = np.concatenate(list(found.values()))
    # Each unit weighs 1, as it does in the analysis's own test coverage.
    order = np.argsort(sample.scores)
    order = order[state.guarantee.counts(sample.scores[order])]
    weights = np.append(0, sample.weights[order].cumsum())
    covered = weights[np.searchsorted(sample.scores[order], thresholds, side="right")]
    return pd.DataFrame(
        {
            "method": np.repeat(list(found), len(alphas)),
            "alpha": np.tile(alphas, len(found)),
            "threshold": thresholds,
            "mean_size": sample.weighted_size(thresholds) / sample.size_weights.sum(),
            "test_coverage": covered / weights[-1] if sample.is_test else np.nan,
        }
    )


def alpha_for_size(
    guarantee: Guarantee, size_name: str | None, size: float
) -> tuple[float, list[str]]:
    """The α, and cautions."""
    if not isinstance(size, Real) or np.isnan(float(size)):
        raise InputError(f"size must be a number; got {size!r}.")
    alphas, sizes = guarantee.whole_curve.reindex(columns=["alpha", "mean_size"]).to_numpy().T
    if np.isnan(sizes).all():
        raise InputError("These sets have no size to measure. Choose α from the curve instead.")
    pending, never = unbounded_groups(guarantee, alphas)
    rises = size_rises(guarantee)
    if not (small := (sizes >= size if rises else sizes <= size) & ~pending).any():
        bound, best = ("at least", "largest") if rises else ("at most", "smallest")
        raise InputError(
            f"No α up to {alphas[-1]:g} gives a {str(size_name).lower()} of {bound} {size:g}. The "
            f"{best} is {wording.number(sizes[-1])}."
            + (f" The group {quoted(never)} has too few rows for any α." if never else "")
        )
    cautions = (
        [f"That size leaves out {quoted(never)}, where it is {'−∞' if rises else '∞'}."]
        if never
        else []
    )
    return float(alphas[small][0]), cautions


def size_rises(guarantee: Guarantee) -> bool:
    """Whether the size is a mean lower limit, which rises as the sets shrink."""
    sets = guarantee.evaluation.sets
    return isinstance(sets, Limits) and not sets.has_prediction and sets.side == "lower"


def comparable(guarantee: Guarantee, sizes: Floats) -> Floats:
    """Mean sizes that can be set beside those of another model. `own_sizes` turns them back."""
    sets, truth = guarantee.evaluation.sets, guarantee.evaluation.truth
    return sets.beyond_truth(sizes, truth) if isinstance(sets, Limits) and len(sets) else sizes


def own_sizes(guarantee: Guarantee, sizes: Floats) -> Floats:
    sets, truth = guarantee.evaluation.sets, guarantee.evaluation.truth
    return sets.as_sizes(sizes, truth) if isinstance(sets, Limits) and len(sets) else sizes


def finite_sizes(guarantee: Guarantee, alphas: Floats) -> tuple[Floats, Ints]:
    """The mean size over the groups where it is finite, and the rows that this leaves out."""
    (total, weight), left_out = np.zeros((2, len(alphas))), np.zeros(len(alphas), int)
    for part, cutoffs in guarantee.parts(guarantee.cutoffs(alphas)):
        sizes = part.weighted_size(cutoffs)
        total += np.where(np.isinf(sizes), 0, sizes)
        weight += part.size_weights.sum() * ~np.isinf(sizes)
        left_out += len(part) * np.isinf(sizes)
    endless = -np.inf if size_rises(guarantee) else np.inf
    return np.divide(total, weight, out=np.full(len(alphas), endless), where=weight > 0), left_out


def unbounded_groups(guarantee: Guarantee, alphas: Floats) -> tuple[Bools, list[str]]:
    """The α at which a group still lacks a finite size, and the groups that never get one."""
    low, high = guarantee.plan.bounds or (None, None)
    moving = {"lower": [low], "upper": [high]}.get(guarantee.plan.side, [low, high])
    endless = not guarantee.subject.task.lists_labels and None in moving
    grouped = guarantee.groups.column is not None
    short = np.isinf(guarantee.thresholds(alphas)[:-1]) & endless & grouped
    never = [guarantee.groups.names[at] for at in np.flatnonzero(short[:, -1])]
    return short[~short[:, -1]].sum(axis=0) > 0, never
