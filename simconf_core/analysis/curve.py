"""Bounds and estimates at many values of α, from one pass of sorting."""

from __future__ import annotations

import warnings
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.analysis.rule import members
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.baselines import baseline_ranks, quantile_ranks
from simconf_core.calibration import score_at_rank
from simconf_core.errors import InputError, quoted
from simconf_core.frames.labels import label_text
from simconf_core.sets import Sets

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis


def curve_at(analysis: Analysis, alphas: Floats) -> pd.DataFrame:
    """`alphas` ascend. With groups, the threshold and the bounds are the extremes over them."""
    thresholds = analysis.rule.thresholds(alphas)
    lower, upper = analysis.rule.coverage(thresholds)
    return pd.DataFrame(
        {
            "alpha": alphas,
            "threshold": thresholds[:-1].max(axis=0),
            "coverage_lower": lower.min(axis=0),
            "coverage_upper": upper.max(axis=0),
            **_estimates(analysis, analysis.rule.margin.cut(thresholds)),
        }
    )


def baseline_curves(analysis: Analysis, alphas: Floats) -> pd.DataFrame:
    """What the one-α methods would give on the same scores, without groups."""
    ordered = np.sort(analysis.calibration_scores)
    ranks = baseline_ranks(len(ordered), alphas, analysis.plan.delta)
    found = {name: score_at_rank(ordered, own) for name, own in ranks.items()}
    if len(training := np.sort(analysis.training_scores)):
        found = {"training": score_at_rank(training, quantile_ranks(len(training), alphas))} | found
    thresholds = np.concatenate(list(found.values()))
    covered = np.searchsorted(np.sort(analysis.shown_scores), thresholds, side="right")
    return pd.DataFrame(
        {
            "method": np.repeat(list(found), len(alphas)),
            "alpha": np.tile(alphas, len(found)),
            "threshold": thresholds,
            "mean_size": _total_size(analysis, analysis.shown, thresholds) / len(analysis.shown),
            "test_coverage": covered / len(analysis.shown) if analysis.has_test_rows else np.nan,
        }
    )


def alpha_for_size(analysis: Analysis, size: float) -> float:
    if not isinstance(size, Real) or np.isnan(float(size)):
        raise InputError(f"size must be a number; got {size!r}.")
    alphas, sizes = analysis.curve()[["alpha", "mean_size"]].to_numpy().T
    if np.isnan(sizes).all():
        raise InputError("These sets have no size to measure. Choose α by coverage instead.")
    pending, never = unbounded_groups(analysis, alphas)
    if not (small := (sizes <= size) & ~pending).any():
        name = str(analysis.setup.task.size_name(analysis.setup)).lower()
        raise InputError(
            f"No α up to {alphas[-1]:g} gives a {name} of at most {size:g}. The smallest is "
            f"{wording.number(sizes[-1])}."
            + (f" The group {quoted(never)} has too few rows for any α." if never else "")
        )
    if never:
        warnings.warn(f"That size leaves out {quoted(never)}, where it is ∞.", stacklevel=3)
    return float(alphas[small][0])


def finite_sizes(analysis: Analysis, alphas: Floats) -> tuple[Floats, Ints]:
    """The mean size over the groups where it is finite, and the rows that this leaves out."""
    total, rows = np.zeros(len(alphas)), np.zeros(len(alphas), dtype=int)
    for sets, thresholds in analysis.rule.parts(analysis, analysis.rule.cutoffs(alphas)):
        sizes = _total_size(analysis, sets, thresholds)
        total += np.where(np.isinf(sizes), 0, sizes)
        rows += len(sets) * ~np.isinf(sizes)
    return np.where(rows > 0, total / np.maximum(rows, 1), np.inf), len(analysis.shown) - rows


def unbounded_groups(analysis: Analysis, alphas: Floats) -> tuple[Bools, list[str]]:
    """The α at which a group still lacks a finite size, and the groups that never get one."""
    rule = analysis.rule
    endless = np.isinf(_total_size(analysis, analysis.shown.take(np.arange(1)), np.array([np.inf])))
    short = np.isinf(rule.thresholds(alphas)[:-1]) & endless & (rule.plan.by is not None)
    never = [label_text(rule.groups.values[at]) for at in np.flatnonzero(short[:, -1])]
    return short[~short[:, -1]].sum(axis=0) > 0, never


def _estimates(analysis: Analysis, thresholds: Floats) -> dict[str, Floats]:
    rows = len(analysis.shown)
    sizes = sum(
        _total_size(analysis, sets, own) for sets, own in analysis.rule.parts(analysis, thresholds)
    )
    covered = sum(
        np.searchsorted(np.sort(analysis.shown_scores[own]), thresholds[group], side="right")
        for group, own in members(analysis.shown_groups)
    )
    return {
        "mean_size": np.asarray(sizes / rows),
        "test_coverage": np.asarray(covered / rows) * (1 if analysis.has_test_rows else np.nan),
    }


def _total_size(analysis: Analysis, sets: Sets, thresholds: Floats) -> Floats:
    if analysis.region:
        return analysis.region.volumes(thresholds) * len(sets)
    return sets.total_size(thresholds)
