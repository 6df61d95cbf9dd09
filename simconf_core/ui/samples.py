"""A few rows with their sets, and the shape of all the sets, at every stop."""

from typing import Any

import numpy as np

from simconf_core.analysis import wording
from simconf_core.analysis.curve import size_shares
from simconf_core.analysis.record import Record
from simconf_core.arrays import Floats, Ints
from simconf_core.export.readouts import percent
from simconf_core.planning.columns import numbers
from simconf_core.scores import Intervals, LabelSets
from simconf_core.scores.region import TAIL_POINTS, Region

ROWS = 7
MOST_LABELS = 8
SIZE_STEPS = np.array([1, 2, 3, 4, 6, 11, 31, 101])
MOST_POINTS = 500


def samples(record: Record, alphas: Floats) -> dict[str, Any]:
    """Sets are nested, so membership is one count: the number of stops at which a thing is in."""
    thresholds = record.rule.cutoffs(alphas)
    if isinstance(record.shown, LabelSets):
        return _labels(record, record.shown, alphas, thresholds)
    if isinstance(record.shown, Intervals):
        return _intervals(record, record.shown, thresholds)
    found = _flags(record, thresholds)
    if record.region and record.rule.plan.by is None:
        found["region"] = _region(record, record.region, thresholds[0])
    return found


def _stops_inside(scores: Floats, thresholds: Floats) -> Ints:
    return np.searchsorted(-thresholds, -scores, side="right")


def _spread_out(values: Floats, shares: Floats) -> Ints:
    order = np.argsort(values, kind="stable")
    return order[np.unique((shares * (len(order) - 1)).astype(int))]


def _about(record: Record, row: int, thresholds: Floats) -> dict[str, Any]:
    position = record.setup.frame.index.get_indexer_for(record.shown_rows.index[[row]])[0]
    own = thresholds[record.shown_groups[row]]
    return {
        "name": f"{position + 1:,}",
        "held": int(_stops_inside(record.shown_scores[[row]], own)[0]),
    }


def _labels(record: Record, sets: LabelSets, alphas: Floats, thresholds: Floats) -> dict[str, Any]:
    sizes = SIZE_STEPS[len(sets.labels) >= SIZE_STEPS]
    shares = size_shares(record, alphas, sizes)
    # From clear rows to doubtful ones, by how soon a second label enters.
    doubt = -np.sort(sets.table[:5000], axis=1)[:, 1]
    rows = []
    for row in _spread_out(doubt, np.array([0.1, 0.35, 0.6, 0.75, 0.87, 0.96, 1])):
        own = thresholds[:-1] if record.rule.per_label else thresholds[[record.shown_groups[row]]]
        inside = sets.table[row][:, None] <= own
        first = np.lexsort((sets.table[row], -inside.sum(axis=1)))[:MOST_LABELS]
        truth = int(record.setup.truth(record.shown_rows.iloc[[row]])[0])
        # A large set is cut short, so its true label leads.
        listed = first if len(sets.labels) <= MOST_LABELS else [truth, *first[first != truth]]
        rows.append(
            _about(record, row, thresholds)
            | {
                "truth": str(sets.labels[truth]),
                "labels": [
                    [str(sets.labels[at]), int(inside[at].sum()), bool(at == truth)]
                    for at in listed
                ],
                "sizes": inside.sum(axis=0).tolist(),
            }
        )
    spans = zip(sizes[1:], [*(sizes[2:] - 1), len(sets.labels)], strict=True)
    names = ["Empty", "1 label", *(f"{a} labels" if a == b else f"{a} to {b}" for a, b in spans)]
    bars = [
        {
            "name": name,
            "widths": (100 * share).round(2).tolist(),
            "texts": [percent(s) for s in share],
        }
        for name, share in zip(names, shares, strict=True)
    ]
    return {
        "kind": "labels",
        "rows": rows,
        "bars": bars if shares[0].any() else bars[1:],
        "singles": shares[1],
    }


def _intervals(record: Record, sets: Intervals, thresholds: Floats) -> dict[str, Any]:
    chosen = _spread_out(sets.centre, np.linspace(0.04, 0.96, ROWS))
    truths = record.setup.truth(record.shown_rows.iloc[chosen])
    ends = [
        sets.take(np.full(thresholds.shape[1], row)).columns(
            thresholds[record.shown_groups[row], :, None]
        )
        for row in chosen
    ]
    wide = thresholds.shape[1] // 20
    seen = np.concatenate(
        [truths, *(end[side][wide:] for end in ends for side in ("lower", "upper"))]
    )
    low, high = seen[np.isfinite(seen)].min(), seen[np.isfinite(seen)].max()

    def place(values: Floats) -> Any:
        placed = 4 + 92 * (values - low) / ((high - low) or 1)
        return np.nan_to_num(np.clip(placed, 0, 100)).round(2).tolist()

    rows = [
        _about(record, row, thresholds)
        | {
            "truth": wording.number(truth),
            "at": place(truth),
            "from": place(end["lower"]),
            "to": place(end["upper"]),
            "texts": list(map(wording.interval, end["lower"], end["upper"])),
        }
        for row, truth, end in zip(chosen, truths, ends, strict=True)
    ]
    return {"kind": "intervals", "rows": rows}


def _flags(record: Record, thresholds: Floats) -> dict[str, Any]:
    chosen = _spread_out(record.shown_scores, np.array([0.3, 0.6, 0.8, 0.88, 0.93, 0.97, 1]))
    texts = wording.rounded_up(record.shown_scores[chosen])
    rows = [
        _about(record, row, thresholds) | {"truth": text}
        for row, text in zip(chosen, texts, strict=True)
    ]
    return {"kind": "flags", "rows": rows}


def _region(record: Record, region: Region, thresholds: Floats) -> dict[str, Any]:
    inner = slice(TAIL_POINTS, -TAIL_POINTS)
    axes = [axis[inner] for axis in region.axes]
    scores = region.scores[(inner,) * len(axes)].reshape(len(axes[0]), -1)
    rows = record.shown_rows.iloc[:MOST_POINTS]
    places = [
        (numbers(rows[name]) - axis[0]) / (axis[-1] - axis[0])
        for name, axis in zip(record.setup.features, axes, strict=True)
    ]
    if len(places) == 1:  # Points on a line are spread out upwards, so that they can be told apart.
        places.append(np.random.default_rng(0).uniform(0.1, 0.9, len(rows)))
    points = np.column_stack(
        [*places, _stops_inside(record.shown_scores[:MOST_POINTS], thresholds)]
    )
    return {
        "width": scores.shape[0],
        "cells": _stops_inside(scores.T[::-1].ravel(), thresholds).tolist(),
        "points": points[np.isfinite(points).all(axis=1)].round(4).tolist(),
        "axes": [
            [wording.number(axis[0]), name, wording.number(axis[-1])]
            for name, axis in zip(record.setup.features, axes, strict=True)
        ],
    }
