"""Signs that the rows are not independent draws from one population.

Each check asks for a large effect as well as a small p-value, so that it rarely speaks in vain.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np
import pandas as pd

from simconf_core.analysis.checks.cautions import UNLABELLED_ROWS, shift_cautions
from simconf_core.analysis.checks.classes import class_warnings
from simconf_core.analysis.checks.forecasts import ignored_forecasts, quantile_rows
from simconf_core.analysis.checks.leaks import find_leaks
from simconf_core.analysis.checks.repeats import repeated_cases
from simconf_core.arrays import Floats, Ints, thinned
from simconf_core.frames.guesses import looks_like_id
from simconf_core.frames.time_order import time_order
from simconf_core.frames.times import with_time
from simconf_core.frames.units import unit_noun
from simconf_core.guarantees import Guarantee
from simconf_core.plan import has_several_labels, target_columns
from simconf_core.planning import Role, Setup
from simconf_core.planning.split import usual_alpha
from simconf_core.planning.structure import Candidate, may_describe, remedy
from simconf_core.predictions import origins
from simconf_core.predictions.stacks import rows_of_model
from simconf_core.sets.rounding import past_rounding
from simconf_core.tables.evidence import ZONE
from simconf_core.tables.markers import Marker, find_markers
from simconf_core.tables.reading import kind_of
from simconf_core.wording import rough_percent

SIGNIFICANCE = 1e-4
MOST_ROWS = 20_000
MOST_COLUMNS = 200
MOST_CELLS = 10_000_000
FEW_VALUES = 20
# A cap that cuts off more of the weight gets a warning.
MOST_CUT_OFF = 0.01
MOST_ON_A_BOUND = 0.01


def table_warnings(setup: Setup, scores: Floats) -> tuple[str, ...]:
    """`scores` are those of the calibration rows, and then of the test rows."""
    plan = setup.plan
    found: list[str] = []
    if forecasts := ignored_forecasts(setup):
        found.append(forecasts)  # It explains the drift, and the repeated truths and IDs.
    elif not plan.time:
        found += _drift(setup, scores)
        if not plan.unit:
            found += [*repeated_cases(setup)] or _duplicates(setup)
        found += _ignored_units(setup)
    if setup.task.has_target and not setup.trains:
        found += origins.training_rows(setup.rows(Role.CALIBRATION), plan, "calibration row")
    found += [
        *quantile_rows(setup),
        *_mixed_zones(setup),
        *_low_cap(setup),
        *_rounded_bounds(setup),
    ]
    markers = (marker.note for marker in markers_in_use(setup))
    return (*markers, *(leak.warning for leak in find_leaks(setup)), *found)


def markers_in_use(setup: Setup) -> list[Marker]:
    """The likely markers of a missing value in the target, the features or the predictions."""
    used = set(setup.measured)
    return [own for own in find_markers(setup.frame) if own.likely and used & set(own.columns)]


def guarantee_warnings(
    setup: Setup, guarantee: Guarantee, calibration_scores: Floats
) -> tuple[str, ...]:
    found = list(guarantee.shortfall(usual_alpha(setup.plan)))
    found += shift_cautions(setup, setup.rows(Role.UNLABELLED), UNLABELLED_ROWS)
    found += guarantee.findings(calibration_scores)
    return (*found, *class_warnings(setup, guarantee.evaluation))


def _drift(setup: Setup, scores: Floats) -> Iterator[str]:
    signals = _signals(setup, scores)
    risk = (
        "The guarantee is for new rows like a random pick of these, so it may fail for later ones."
    )

    def advice(found: Candidate) -> str:
        if not may_describe(found, setup.frame):
            return f"{risk} {remedy('time', found.column)}"
        return (
            f"Does {found.column!r} say when each row was recorded? If it only describes the row, "
            "as a year of manufacture does, nothing is wrong. Otherwise the guarantee may fail for "
            "later rows: to predict those, name it as the time."
        )

    for found in (own for own in setup.structure if own.field == "time"):
        name = found.column
        # Ties are shuffled, or the order within one date would pass for a trend.
        times = np.random.default_rng(0).random(len(setup.frame)) / 2
        own = rows_of_model(setup.frame, setup.plan.predicted_by)
        times[own] += cast(Floats, time_order(with_time(setup.model_rows, name)[name]))
        for what, (rows, values) in signals.items():
            ordered = values[np.argsort(times[rows], kind="stable")]
            if _changes(ordered) or _clings(ordered):
                order = "the order of" if may_describe(found, setup.frame) else "time order, by"
                yield f"In {order} {name!r}, {what} shows a trend or drift. {advice(found)}"
                return
    first = next((own for own in setup.structure if own.field == "time" and own.likely), None)
    # New units' rows have dates too. That only matters if the model leans on them.
    if first and (not setup.plan.unit or first.column in setup.inputs):
        verb = "may be" if may_describe(first, setup.frame) else "looks like"
        yield f"{first.column!r} {verb} the time of each row: {first.reason}. {advice(first)}"
        return
    if setup.plan.unit or (
        setup.labels and _sorted_by_class(setup.truths[thinned(setup.used, MOST_ROWS)])
    ):
        return
    if _likely_units(setup):
        return  # Rows that are listed unit by unit look like drift, and get their own warning.
    numbering = " If so, add a column that numbers the rows, and name it as the time."
    numbering = "" if has_several_labels(setup.plan) or setup.plan.weight else numbering
    for what, (_, values) in signals.items():
        if _changes(values, least_effect=0.1):
            yield (
                f"From the top of the table to the bottom, {what} shows a trend or drift. That is "
                f"harmless if the rows were only sorted, but not if they are in time order. {risk}"
                + numbering
            )
            return


def _clings(values: Floats) -> bool:
    """Whether neighbours in the sequence are alike, as in a series with no trend."""
    if len(values) < 60 or np.ptp(values[1:]) == 0 or np.ptp(values[:-1]) == 0:
        return False
    return bool(pd.Series(values).rank().autocorr() > max(0.2, 5 / np.sqrt(len(values))))


def _signals(setup: Setup, scores: Floats) -> dict[str, tuple[np.ndarray, Floats]]:
    """What should not change along the table, with the rows that it is known for."""
    found = {}
    if setup.task.has_target:
        rows = thinned(setup.independent(setup.used), MOST_ROWS)
        truth = setup.task.summary(setup.truths[rows])
        values = truth == np.bincount(truth).argmax() if setup.labels else truth
        what = f"the target {setup.plan.target!r}"
        found[what if setup.task.predicts_one else "the number of labels"] = (
            rows,
            values.astype(float),
        )
    parts = (Role.CALIBRATION, Role.TEST)
    rows = np.concatenate([np.flatnonzero(setup.roles == role) for role in parts])
    order: Ints = np.argsort(rows)
    order = thinned(order[np.isin(rows[order], setup.independent(rows))], MOST_ROWS)
    found["the score"] = rows[order], scores[order]
    return found


def _sorted_by_class(codes: np.ndarray) -> bool:
    return bool(np.count_nonzero(np.diff(codes)) < len(np.unique(codes)))


def _changes(values: Floats, least_effect: float = 0.02) -> bool:
    """Whether mean ranks differ between stretches of the sequence."""
    if len(values) < 60 or np.ptp(values) == 0:
        return False
    from scipy.stats import kruskal  # Slow to import.

    found = kruskal(*np.array_split(values, int(np.clip(len(values) // 40, 3, 20))))
    return bool(found.statistic > least_effect * (len(values) - 1) and found.pvalue < SIGNIFICANCE)


def _share_across(keys: np.ndarray, roles: np.ndarray) -> float:
    """The share of calibration rows whose key is also in another part of the split."""
    own = roles == Role.CALIBRATION
    return float(pd.Series(keys[own]).isin(keys[~own]).mean()) if own.any() else 0.0


def _share_copied(table: pd.DataFrame, roles: np.ndarray) -> float:
    """The share of duplicates across the split, or 0 where they look like coincidence."""
    hashes = np.array([pd.util.hash_pandas_object(table[name], index=False) for name in table])
    hashes *= np.random.default_rng(0).integers(2**63, size=(len(hashes), 1), dtype=np.uint64) | 1
    keys = hashes.sum(axis=0)
    share = _share_across(keys, roles)
    if share < 0.01 or table.nunique().max() <= FEW_VALUES:
        return 0.0
    # Where rows coincide by chance, rows that differ in just one cell are common too.
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    near = np.zeros(len(first), dtype=bool)
    for cells in hashes[:, first]:
        near |= pd.Series(keys[first] - cells).duplicated(keep=False).to_numpy()
    return share if np.average(near[counts > 1], weights=counts[counts > 1]) < 0.2 else 0.0


def _duplicates(setup: Setup) -> Iterator[str]:
    # Predictions are often rounded, and so repeat in unrelated rows.
    skipped = (*setup.inputs, setup.plan.split) if setup.supplied else ()
    names = setup.measured if setup.features else setup.frame.columns
    names = [name for name in names if name not in skipped]
    rows = setup.used[: MOST_CELLS // max(len(names), 1)]
    share = _share_copied(setup.frame.iloc[rows][names], setup.roles[rows]) if names else 0
    if share > 0.05:
        yield (
            f"{share:.0%} of the calibration rows have an exact duplicate in another part of the "
            "split. If those are copies and not separate cases, the sets will be too small for "
            "new cases. Remove the copies first."
        )


def _likely_units(setup: Setup) -> list[Candidate]:
    return [found for found in setup.structure if found.field == "unit" and found.likely]


def _ignored_units(setup: Setup) -> Iterator[str]:
    rows = setup.used[: 5 * MOST_ROWS]
    reasons = {found.column: found.reason for found in _likely_units(setup)}
    for name in setup.frame.columns[:MOST_COLUMNS].difference(
        target_columns(setup.plan), sort=False
    ):
        if looks_like_id(setup.frame[name].iloc[rows[:2000]], rows[:2000]):
            reasons.setdefault(name, "it looks like an ID")
    for name, reason in reasons.items():
        column = setup.frame[name].iloc[rows]
        filled = column.notna().to_numpy()
        share = _share_across(pd.factorize(column)[0][filled], setup.roles[rows][filled])
        if share > 0.1 and name not in (setup.plan.by, setup.plan.unit):
            noun = unit_noun(name)
            yield (
                f"{share:.0%} of the calibration rows have a repeated ID, in {name!r}, that is "
                f"also in another part of the split: {reason}. The guarantee is for more rows of "
                f"these {noun}s, and may fail badly for new ones. {remedy('unit', name)}"
            )
            return


def _rounded_bounds(setup: Setup) -> Iterator[str]:
    """No margin reaches past a bound, so a value on it that rounds outwards is in no set."""
    for outwards, bound in zip((-1, 1), setup.plan.bounds or (), strict=False):
        if bound is None or past_rounding(outwards * bound) == outwards * bound:
            continue
        if (share := float(np.mean(setup.truths[setup.used] == bound))) > MOST_ON_A_BOUND:
            yield (
                f"The target is exactly {bound!r}, its bound, in {rough_percent(share)} of the "
                "rows. Single precision or 15 digits would round such values past the bound, and "
                "out of every set. Keep new rows in double precision, or widen the bound a little."
            )


def _low_cap(setup: Setup) -> Iterator[str]:
    if (weighting := setup.weighting) and weighting.cut_off_share > MOST_CUT_OFF:
        yield (
            f"A few {setup.noun}s weigh more than the cap of {weighting.cap:.6g}, which cuts off "
            f"{rough_percent(weighting.cut_off_share)} of the weight. The guarantee is for the "
            "capped weights. For the full ones, the share that is covered may be lower by as much."
        )


def _mixed_zones(setup: Setup) -> Iterator[str]:
    """Only text can mix them. A file's own dates get a note as they are read."""
    for name in (setup.plan.time, setup.plan.origin):
        if name and kind_of(setup.frame[name]) == "text":
            zoned = setup.frame[name].dropna().str.contains(ZONE)
            if zoned.any() and not zoned.all():
                yield f"Only some times have a zone in {name!r}. The others were taken as UTC."
