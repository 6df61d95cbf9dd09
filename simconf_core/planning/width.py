"""Learn a width for supplied point predictions, on rows of its own, and keep it if it helps.

Its rows are taken from the test rows, and are given back if it does not help. So the same rows
calibrate either way, and none of them is read here.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.columns import find_columns, is_number, numbers
from simconf_core.frames.guesses import looks_like_id
from simconf_core.frames.labels import Labels, spellings
from simconf_core.frames.units import unit_keys
from simconf_core.plan import Plan
from simconf_core.planning.split import Role
from simconf_core.predictions.leaks import follows_outcome, sounds_derived
from simconf_core.predictions.reading import Supplied
from simconf_core.predictions.width import Curve, Steps, Width

# What is learnt, and what it means to learn none: for intervals, and for limits.
_WORDS = (
    ("The intervals' width", "All intervals have one width"),
    ("The limits' distance from the prediction", "All limits are at one distance"),
)
LEARNT = tuple(learnt for learnt, _ in _WORDS)
FEWEST_ROWS, MOST_ROWS = 50, 5000
MOST_COLUMNS, MOST_USED_COLUMNS, MOST_VALUES = 100, 3, 30
FEWEST_ROWS_A_VALUE = 20
# By about this share a term must narrow the typical interval. New rows must bring a column, so
# that has to do more than the prediction.
PREDICTION_GAIN, COLUMN_GAIN = 0.005, 0.02
# An error counts in full up to this many spreads, so that no outlier shapes the width.
_MOST_SPREADS = 4.0
# The variance of an error's size over its squared mean: 0.57 if normal, and 1 if exponential.
_DISPERSION = 0.7
_KNOTS = (0, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 1)
_FREE_KNOTS = (0.01, 0.25, 0.5, 0.75, 0.99)


class _Form(NamedTuple):
    """A shape that a term may take: its design, and the term that given weights make."""

    column: str
    design: Floats
    term: Callable[[Floats], Curve | Steps]


def check_width(plan: Plan, has_numbers: bool) -> None:
    if plan.width != "constant" and (plan.predictions is None or not has_numbers or plan.time):
        raise InputError(
            f"width={plan.width!r} is for your own predictions of a number, without time. A model "
            "that simconf trains learns its widths anyway. Leave width out."
        )


def settle_width(
    frame: pd.DataFrame, plan: Plan, supplied: Supplied, roles: Ints, notes: list[str]
) -> tuple[Width | None, Ints]:
    """The width, if one helps, and the roles with its rows as training rows."""
    unused = np.where(roles == Role.TRAIN, Role.UNUSED, roles).astype(roles.dtype)
    # Other kinds of prediction bring their own widths, and the score "absolute" asks for one.
    if supplied.kind != "point" or plan.score == "absolute":
        return None, unused
    positions, draws = _own_rows(frame, plan, roles)
    learnt, constant = _WORDS[plan.side != "both"]
    if draws < FEWEST_ROWS:
        notes.append(f"{constant}, as too few rows are left to learn another from.")
        return None, unused
    rows = frame.iloc[positions]
    columns, derived = _offered_columns(rows, positions, plan, supplied)
    width, leaks = _learn(rows, str(plan.target), supplied.columns[0], columns, draws)
    own = f"{counted(len(rows), 'row')} that do not calibrate"
    if width:
        note = f"{learnt} {width.summary}. That was learnt on {own}."
        if width.columns:  # No test of the values can tell when a column is recorded.
            note += (
                f" The guarantee holds only if new rows have their final {quoted(width.columns)} "
                f"before {plan.target!r} is known."
            )
        notes.append(note)
        unused[positions] = Role.TRAIN
    else:
        notes.append(f"{constant}. On {own}, no other did clearly better.")
    if derived or leaks:
        notes.append(
            f"The width was not learnt from what may be computed from {plan.target!r}: "
            f"{quoted([*derived, *leaks])}."
        )
    return width, unused


def _own_rows(frame: pd.DataFrame, plan: Plan, roles: Ints) -> tuple[Ints, int]:
    """The split's training rows, or else half of the test rows; and how many are independent."""
    given = (roles == Role.TRAIN).any()
    positions = np.flatnonzero(roles == (Role.TRAIN if given else Role.TEST))
    owners = unit_keys(frame[plan.unit].iloc[positions]) if plan.unit else positions
    _, owners, sizes = np.unique(owners, return_inverse=True, return_counts=True)
    order = np.random.default_rng([plan.seed, 8]).permutation(len(sizes))
    order = order if given else order[: len(order) // 2]
    taken = order[: max(np.count_nonzero(sizes[order].cumsum() <= MOST_ROWS), FEWEST_ROWS)]
    return positions[np.isin(owners, taken)], len(taken)


def _offered_columns(
    rows: pd.DataFrame, positions: Ints, plan: Plan, supplied: Supplied
) -> tuple[list[str], list[str]]:
    """Those that the width may depend on, and those whose names rule them out."""
    if plan.width != "auto":
        return [], []
    roles = (plan.target, plan.split, plan.unit, plan.weight)
    taken = (*roles, *supplied.columns, *(plan.predicted_by or ()))
    asked = rows.columns if plan.features is None else find_columns(rows, plan.features, "features")
    columns = [name for name in asked if name not in taken][:MOST_COLUMNS]
    derived = [name for name in columns if sounds_derived(name, str(plan.target))]
    plain = [name for name in columns if name not in derived and rows[name].dtype.kind not in "mM"]
    return [name for name in plain if not looks_like_id(rows[name], positions)], derived


def _learn(
    rows: pd.DataFrame, target: str, prediction: str, columns: list[str], draws: int
) -> tuple[Width | None, list[str]]:
    """Add terms while one pays its price: the prediction first. Also the columns that leak."""
    predicted = numbers(rows[prediction])
    errors = numbers(rows[target]) - predicted
    if not (np.isfinite(errors).all() and errors.any()):
        return None, []
    unit = float(np.median(np.abs(errors[errors != 0])))
    # No spread may be 0, even where the predictions are exact.
    sizes = np.minimum(np.abs(errors) / unit, 1e9) + 0.02
    chosen: list[_Form] = []
    leaks: list[str] = []

    def worthwhile(forms: list[_Form], least_gain: float) -> list[_Form]:
        """Those that pay for their weights by BIC, and for being one of many. The best is first."""
        before, net = _fit(chosen, sizes)[2], {}
        for at, form in enumerate(forms):
            gain = before - _fit([*chosen, form], sizes)[2]
            price = form.design.shape[1] * np.log(draws) / 2 + np.log(len(forms) / 2)
            price *= _DISPERSION / draws
            if gain > max(least_gain, price):
                net[at] = gain - price
        return [forms[at] for at in sorted(net, key=net.__getitem__, reverse=True)]

    def is_leak(form: _Form) -> bool:
        spread = np.exp(_fit([own for own in chosen if own is not form], sizes)[1])
        return follows_outcome(rows[form.column], predicted, errors, spread)

    chosen += worthwhile(list(_curves(prediction, predicted)), PREDICTION_GAIN)[:1]
    first, forms = len(chosen), [form for name in columns for form in _forms(rows[name])]
    offered = forms
    while len(chosen) - first < MOST_USED_COLUMNS:
        used = {*leaks, *(form.column for form in chosen)}
        offered = worthwhile([form for form in offered if form.column not in used], COLUMN_GAIN)
        if not offered:
            break
        chosen.append(offered[0])
        # A leak may show only beside an honest column, so each is judged again as others join.
        if found := [form.column for form in chosen[first:] if is_leak(form)]:
            leaks += found
            offered = offered if found == [chosen[-1].column] else forms
            chosen[:] = [form for form in chosen if form.column not in found]
    if not chosen:
        return None, leaks
    weights = _fit(chosen, sizes)[0]
    parts = np.split(weights[1:], np.cumsum([form.design.shape[1] for form in chosen]))
    terms = tuple(form.term(own) for form, own in zip(chosen, parts, strict=False))
    return Width(prediction, float(weights[0] + np.log(unit)), terms), leaks


def _fit(forms: list[_Form], sizes: Floats) -> tuple[Floats, Floats, float]:
    """A gamma regression with a log link: its weights, each row's log spread, and the mean loss.

    scikit-learn's has no guard against outliers, and takes longer to import than all of this.
    """
    design = np.column_stack([np.ones(len(sizes)), *(form.design for form in forms)])
    penalty = np.diag(np.arange(design.shape[1]) > 0) / 2
    solution = np.linalg.solve(design.T @ design + penalty, design.T)
    working = np.log(sizes) + 0.5
    for _ in range(8):
        logs = design @ (weights := solution @ working)
        ratios = sizes * np.exp(-logs)
        working = logs + np.minimum(ratios, _MOST_SPREADS) - 1
    beyond = np.log(np.maximum(ratios / _MOST_SPREADS, 1))
    losses = logs + np.minimum(ratios, _MOST_SPREADS) + _MOST_SPREADS * beyond
    return weights, logs, float(losses.mean())


def _forms(column: pd.Series) -> Iterator[_Form]:
    if is_number(column):
        yield from _curves(str(column.name), numbers(column))
        return
    ways = list(spellings(column).values())[:MOST_VALUES]
    values = (*(str(own[0]) for own in ways), "")  # A gap is a value like any other.
    flags = Labels(values).codes(column)[:, None] == np.arange(len(values))
    common = flags.sum(axis=0) >= FEWEST_ROWS_A_VALUE
    if common.any():
        steps = Steps(str(column.name), tuple(np.array(values)[common].tolist()), np.empty(0), 0.0)
        yield _form(steps, np.eye(common.sum()), flags[:, common], ~flags[:, common].any(axis=1))


def _curves(name: str, values: Floats) -> Iterator[_Form]:
    """A power of a positive number, or else an exponential; and a free curve."""
    known = np.isfinite(values)
    if known.sum() < FEWEST_ROWS or np.abs(values[known]).max() > 1e150:
        return
    for levels in (_KNOTS, _FREE_KNOTS):
        knots = np.unique(np.quantile(values[known], levels, method="nearest"))
        if len(knots) < 2:
            continue
        shapes = np.eye(len(knots))
        hats = np.column_stack([np.interp(values, knots, own) for own in shapes])
        hats[~known] = 0
        if levels is _KNOTS:
            # An extreme value must not set the slope, or be followed far.
            line = np.log(knots) if knots[0] > 0 else knots / np.abs(knots).max()
            along = hats[known] @ line
            shapes = ((line - along.mean()) / (along.std() or 1)).clip(-4, 4)[:, None]
        yield _form(Curve(name, knots, np.empty(0), 0.0), shapes, hats, ~known)


def _form(term: Curve | Steps, shapes: Floats, basis: np.ndarray, other: np.ndarray) -> _Form:
    """The `other` rows get a weight of their own if they are many. If not, they get the widest."""
    many = other.sum() >= FEWEST_ROWS_A_VALUE

    def fitted(weights: Floats) -> Curve | Steps:
        logs = shapes @ weights[: shapes.shape[1]]
        return replace(term, logs=logs, other=float(weights[-1] if many else logs.max()))

    return _Form(term.column, np.column_stack([basis @ shapes, *[other] * int(many)]), fitted)
