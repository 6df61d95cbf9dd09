"""Bounds and estimates at many values of α, from one pass of sorting."""

from __future__ import annotations

import warnings
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.alphas import alpha_stops
from simconf_core.bands.baselines import baseline_ranks, quantile_ranks
from simconf_core.calibration import score_at_rank
from simconf_core.errors import InputError, quoted
from simconf_core.frames.labels import label_text
from simconf_core.sets import Sets
from simconf_core.sets.region import Region
from simconf_core.tasks.rule import members

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis


def curve_at(analysis: Analysis, alphas: Floats) -> pd.DataFrame:
    return analysis.rule.curve(analysis, alphas)


def baseline_curves(analysis: Analysis, alphas: Floats) -> pd.DataFrame:
    """What the one-α methods would give on the same scores, without groups."""
    if analysis.plan.goal != "coverage" or not len(analysis.shown):
        raise InputError("The one-α methods need the goal 'coverage', and the analysis's rows.")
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
            "mean_size": total_size(analysis.region, analysis.shown, thresholds)
            / len(analysis.shown),
            "test_coverage": covered / len(analysis.shown) if analysis.has_test_rows else np.nan,
        }
    )


def alpha_for_size(analysis: Analysis, size: float) -> float:
    if not isinstance(size, Real) or np.isnan(float(size)):
        raise InputError(f"size must be a number; got {size!r}.")
    alphas, sizes = analysis.curve().reindex(columns=["alpha", "mean_size"]).to_numpy().T
    if np.isnan(sizes).all():
        raise InputError("These sets have no size to measure. Choose α from the curve instead.")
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
        sizes = total_size(analysis.region, sets, thresholds)
        total += np.where(np.isinf(sizes), 0, sizes)
        rows += len(sets) * ~np.isinf(sizes)
    return np.where(rows > 0, total / np.maximum(rows, 1), np.inf), len(analysis.shown) - rows


def unbounded_groups(analysis: Analysis, alphas: Floats) -> tuple[Bools, list[str]]:
    """The α at which a group still lacks a finite size, and the groups that never get one."""
    rule = analysis.rule
    endless = not analysis.setup.labels and None in (rule.plan.bounds or [None])
    short = np.isinf(rule.thresholds(alphas)[:-1]) & endless & (rule.plan.by is not None)
    never = [label_text(rule.groups.values[at]) for at in np.flatnonzero(short[:, -1])]
    return short[~short[:, -1]].sum(axis=0) > 0, never


def estimates(analysis: Analysis, alphas: Floats) -> dict[str, Floats]:
    """With units, the test coverage weighs each equally, and that of all rows stands beside it."""
    if analysis.summary:
        at = np.searchsorted(alpha_stops(analysis.plan.alpha_range), alphas, side="right") - 1
        return {name: values[at] for name, values in analysis.summary.items()}
    cutoffs, rows = analysis.rule.cutoffs(alphas), len(analysis.shown)
    parts = analysis.rule.parts(analysis, cutoffs)
    found = {
        "mean_size": sum(total_size(analysis.region, sets, own) for sets, own in parts) / rows,
        "test_coverage": _coverage(analysis, cutoffs, analysis.setup.shown_weights),
    }
    if analysis.plan.unit:
        found["test_coverage_by_row"] = _coverage(analysis, cutoffs, np.ones(rows))
    return found  # type: ignore[return-value]


def _coverage(analysis: Analysis, cutoffs: Floats, weights: Floats) -> Floats:
    covered = np.zeros(cutoffs.shape[1])
    for group, rows in members(analysis.shown_groups):
        rows = rows[np.argsort(analysis.shown_scores[rows])]
        counts = np.searchsorted(analysis.shown_scores[rows], cutoffs[group], side="right")
        covered += np.append(0, weights[rows].cumsum())[counts]
    return np.minimum(covered / weights.sum(), 1) * (1 if analysis.has_test_rows else np.nan)


def total_size(region: Region | None, sets: Sets, cutoffs: Floats) -> Floats:
    return region.volumes(cutoffs) * len(sets) if region else sets.total_size(cutoffs)
