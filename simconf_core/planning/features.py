"""Which columns a model learns from."""

import numpy as np
import pandas as pd

from simconf_core.arrays import Ints
from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import (
    find_columns,
    holds_numbers,
)
from simconf_core.frames.guesses import looks_like_id
from simconf_core.frames.times import is_made_of_parts
from simconf_core.frames.wanted import asked_for, fitted_columns
from simconf_core.frames.words import is_free_text
from simconf_core.plan import Plan, target_columns, trains
from simconf_core.planning.split import Role
from simconf_core.tasks.base import Task


def settle_features(
    frame: pd.DataFrame, plan: Plan, task: Task, roles: Ints, notes: list[str]
) -> tuple[str, ...]:
    targets = target_columns(plan)
    if plan.features is not None:
        features = find_columns(frame, plan.features, "features")
        if both := [name for name in targets if name in features]:
            raise InputError(f"The target {both[0]!r} cannot also be a feature.")
        if plan.unit in features:
            raise InputError(f"{plan.unit!r} cannot be a feature: a new unit has a new value.")
    elif not trains(plan) and (own := fitted_columns(plan.model, frame)):
        features = find_columns(frame, own, "the frozen model")
        if plan.target in features:
            raise InputError(f"The frozen model takes the target {plan.target!r} as a feature.")
    else:
        positions = np.flatnonzero(roles == Role.TRAIN if trains(plan) else roles < Role.UNUSED)
        positions = positions[:20_000]
        training = frame.iloc[positions]
        features = [
            name
            for name in frame.columns
            if name not in (*targets, plan.split, plan.unit, plan.origin, plan.weight)
            and not is_made_of_parts(frame, name)
        ]
        asked = asked_for(plan.model, training, features)
        spared = asked | _with_fractions(training)
        ids = [f for f in features if f not in spared and looks_like_id(training[f], positions)]
        if isinstance(plan.model, str) and task.has_target:  # These models learn from words.
            ids = [name for name in ids if not is_free_text(training[name])]
        left_out = {"look like IDs": ids}
        if not task.has_target:
            words = [f for f in features if f == plan.by or not holds_numbers(training[f])]
            left_out["are not measurements"] = words
        if getattr(plan.model, "n_features_in_", None) == len(features) and not trains(plan):
            left_out = {}
        for reason, names in left_out.items():
            names = [name for name in names if name in features]
            if 0 < len(names) < len(features) or (names and not task.has_target):
                features = [name for name in features if name not in names]
                notes.append(f"Left out of the features, as they {reason}: {quoted(names)}.")
    if not features:
        need = "column besides the target" if task.has_target else "numeric column"
        raise InputError(f"There are no features to learn from. It takes at least one {need}.")
    return tuple(features)


def _with_fractions(rows: pd.DataFrame) -> set[str]:
    """Columns that plainly are no IDs. They are found all at once, as there may be thousands."""
    floats = rows.head(20).select_dtypes(np.float64)
    values = floats.to_numpy(dtype=float, na_value=np.nan)
    return set(floats.columns[(np.floor(values) < values).any(axis=0)])
