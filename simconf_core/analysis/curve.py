"""Bounds and estimates at many values of α, from one pass of sorting."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from simconf_core.analysis.record import Record
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.baselines import baseline_ranks, quantile_ranks
from simconf_core.calibration import score_at_rank
from simconf_core.planning.labels import label_text
from simconf_core.scores import LabelSets, Sets


def curve_at(record: Record, alphas: Floats) -> pd.DataFrame:
    """`alphas` ascend. With groups, the threshold and the bounds are the extremes over them."""
    thresholds = record.rule.thresholds(alphas)
    lower, upper = record.rule.coverage(thresholds)
    return pd.DataFrame(
        {
            "alpha": alphas,
            "threshold": thresholds[:-1].max(axis=0),
            "coverage_lower": lower.min(axis=0),
            "coverage_upper": upper.max(axis=0),
            **_estimates(record, record.rule.margin.cut(thresholds)),
        }
    )


def baseline_curves(record: Record, alphas: Floats) -> pd.DataFrame:
    """What the one-α methods would give on the same scores, without groups."""
    ordered = np.sort(record.calibration_scores)
    ranks = baseline_ranks(len(ordered), alphas, record.setup.plan.delta)
    found = {name: score_at_rank(ordered, own) for name, own in ranks.items()}
    if len(training := np.sort(record.training_scores)):
        found = {
            "training": score_at_rank(training, quantile_ranks(len(training), alphas)),
            **found,
        }
    thresholds = np.concatenate(list(found.values()))
    covered = np.searchsorted(np.sort(record.shown_scores), thresholds, side="right")
    return pd.DataFrame(
        {
            "method": np.repeat(list(found), len(alphas)),
            "alpha": np.tile(alphas, len(found)),
            "threshold": thresholds,
            "mean_size": _total_size(record, record.shown, thresholds) / len(record.shown),
            "test_coverage": covered / len(record.shown) if record.has_test_rows else np.nan,
        }
    )


def size_shares(record: Record, alphas: Floats, sizes: Ints) -> Floats:
    """The share of empty sets, then of sets from each of the sizes up to the next, at each α."""
    at_least = np.zeros((len(sizes) + 2, len(alphas)))
    at_least[0] = len(record.shown)
    for sets, thresholds in _parts(record, record.rule.cutoffs(alphas)):
        assert isinstance(sets, LabelSets)
        at_least[1:-1] += sets.at_least(thresholds, sizes)
    return (at_least[:-1] - at_least[1:]) / len(record.shown)


def finite_sizes(record: Record, alphas: Floats) -> tuple[Floats, Ints]:
    """The mean size over the groups where it is finite, and the rows that this leaves out."""
    total, rows = np.zeros(len(alphas)), np.zeros(len(alphas), dtype=int)
    for sets, thresholds in _parts(record, record.rule.cutoffs(alphas)):
        sizes = _total_size(record, sets, thresholds)
        total += np.where(np.isinf(sizes), 0, sizes)
        rows += len(sets) * ~np.isinf(sizes)
    return np.where(rows > 0, total / np.maximum(rows, 1), np.inf), len(record.shown) - rows


def unbounded_groups(record: Record, alphas: Floats) -> tuple[Bools, list[str]]:
    """The α at which a group still lacks a finite size, and the groups that never get one."""
    rule = record.rule
    endless = np.isinf(_total_size(record, record.shown.take(np.arange(1)), np.array([np.inf])))
    short = np.isinf(rule.thresholds(alphas)[:-1]) & endless & (rule.plan.by is not None)
    never = [label_text(rule.groups.values[at]) for at in np.flatnonzero(short[:, -1])]
    return short[~short[:, -1]].sum(axis=0) > 0, never


def _estimates(record: Record, thresholds: Floats) -> dict[str, Floats]:
    rows = len(record.shown)
    sizes = sum(_total_size(record, sets, own) for sets, own in _parts(record, thresholds))
    covered = sum(
        np.searchsorted(np.sort(record.shown_scores[members]), thresholds[group], side="right")
        for group, members in _members(record)
    )
    return {
        "mean_size": np.asarray(sizes / rows),
        "test_coverage": np.asarray(covered / rows) * (1 if record.has_test_rows else np.nan),
    }


def _total_size(record: Record, sets: Sets, thresholds: Floats) -> Floats:
    if record.region:
        return record.region.volumes(thresholds) * len(sets)
    return sets.total_size(thresholds)


def _members(record: Record) -> Iterator[tuple[int, np.ndarray]]:
    groups = record.shown_groups
    order = np.argsort(groups, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        yield int(groups[members[0]]), members


def _parts(record: Record, thresholds: Floats) -> Iterator[tuple[Sets, Floats]]:
    """The shown rows, in parts that each have one threshold at each α."""
    sets = record.shown
    if record.rule.plan.by is None:
        yield sets, thresholds[0]
    elif record.rule.per_label and isinstance(sets, LabelSets):
        yield (
            sets.by_entry(thresholds[:-1, ::-1]),
            np.arange(thresholds.shape[1], dtype=float)[::-1],
        )
    else:
        for group, members in _members(record):
            yield sets.take(members), thresholds[group]
