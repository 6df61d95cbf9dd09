"""Hand rows whose truth is now known to the guarantee, which tests itself on them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from simconf_core.analysis.checks.cautions import shifted_columns, unknown_classes, unknown_groups
from simconf_core.analysis.checks.flag_rate import FlagRate
from simconf_core.errors import InputError, counted
from simconf_core.frames.columns import select
from simconf_core.guarantees.alarm import Check, NewRows, Units
from simconf_core.planning import Setup
from simconf_core.state import State


def check(state: State, frame: pd.DataFrame, alpha: float) -> Check:
    setup, plan = state.setup, state.plan
    rows, differences = state.aligned(frame, with_target=True)
    sample = state.sample(rows, "a check")
    labelled = setup.task.known(sample.truth)
    # The rest got the full set, or belong to a class that the certificate does not speak of.
    usable = labelled & ~sample.sets.without_prediction & setup.groups.known(sample.groups)
    notes = "".join(f" {note}" for note in unknown_classes(setup, rows, sample.truth))
    notes += unknown_groups(setup.groups, rows[labelled])
    if not usable.any():
        raise InputError(
            f"No row has a known target and a usable prediction, so none can be checked.{notes}"
        )
    if left := int((~usable).sum()):
        notes = (
            f" Left out {counted(left, 'row')} with no target, prediction or known group.{notes}"
        )
    units = None
    if plan.unit:
        units = Units(plan.unit, np.concatenate(list(setup.unit_keys.values())), plan.seed)
    elif state.guarantee.STATES_CONFIDENCE and (own := _own_rows(setup, rows[usable])):
        notes += (
            f" {counted(own, 'row')} also trained or calibrated, which flatters the result. Check "
            "only new rows."
        )
    compared = [*([str(plan.target)] if setup.task.has_target else []), *setup.inputs]
    moved = partial(shifted_columns, setup, compared) if setup.has_rows else None
    sample = replace(sample, groups=np.where(usable, sample.groups, 0))
    new = NewRows(rows, sample, usable, notes, setup.measured, units, moved)
    result = state.guarantee.check(alpha, new)
    cautions = [*FlagRate(state, alpha).add(rows, sample.sets).cautions(), *differences.sentences()]
    return replace(result, message=" ".join([result.message, *cautions]))


def _own_rows(setup: Setup, rows: pd.DataFrame) -> int:
    """How many were in the table, if its rows are so varied that none matches by chance."""
    if setup.row_hashes is None:
        return 0
    own = pd.util.hash_pandas_object(select(rows, setup.measured, "a check"), index=False)
    return int(own.isin(setup.row_hashes).sum())
