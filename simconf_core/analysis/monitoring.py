"""Hand rows whose truth is now known to the guarantee, which tests itself on them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from simconf_core.analysis.checks.cautions import shifted_columns, unknown_classes, unknown_groups
from simconf_core.analysis.checks.flag_rate import FlagRate
from simconf_core.arrays import Bools
from simconf_core.errors import InputError, counted
from simconf_core.frames.columns import folded, select
from simconf_core.frames.weights import read_weights
from simconf_core.guarantees.alarm import Check
from simconf_core.guarantees.new_rows import NewRows, Units, Weights
from simconf_core.plan import target_columns
from simconf_core.planning import Setup
from simconf_core.state import State


def check(state: State, frame: pd.DataFrame, alpha: float, representative: bool = False) -> Check:
    """`representative` says that the rows come from the weighted population itself."""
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
        lacks = "target yet" if (usable == labelled).all() else "target, prediction or known group"
        notes = f" Left out {counted(left, 'row')} with no {lacks}.{notes}"
    units = None
    if plan.unit:
        units = Units(plan.unit, np.concatenate(list(setup.unit_keys.values())), plan.seed)
    elif state.guarantee.STATES_CONFIDENCE and (own := _own_rows(setup, rows[usable])):
        notes += (
            f" {counted(own, 'row')} also trained or calibrated, which flatters the result. Check "
            "only new rows."
        )
    compared = [*(target_columns(plan) if setup.task.has_target else []), *setup.inputs]
    moved = partial(shifted_columns, setup, compared) if setup.has_rows else None
    sample = replace(sample, groups=np.where(usable, sample.groups, 0))
    weights = _weights(state, rows, usable, representative)
    new = NewRows(rows, sample, usable, notes, setup.measured, units, moved, weights)
    result = state.guarantee.check(alpha, new)
    cautions = [*FlagRate(state, alpha).add(rows, sample.sets).cautions(), *differences.sentences()]
    return replace(result, message=" ".join([result.message, *cautions]))


def _weights(
    state: State, rows: pd.DataFrame, usable: Bools, representative: bool
) -> Weights | None:
    plan, weighting = state.plan, state.setup.weighting
    if weighting is None or (representative and not plan.unit):
        return None
    name = str(plan.weight)
    if representative:
        raise InputError(
            f"Each {state.setup.noun} counts by the total of its rows' weights, so a check needs "
            f"{name!r}. Leave representative out."
        )
    if folded(name) not in map(folded, rows.columns):
        otherwise = (
            ", or say that they come from the weighted population itself (representative, or "
            "--representative)"
        )
        raise InputError(
            f"The certificate is for rows weighted by {name!r}, and these lack that column. Add "
            f"it{'' if plan.unit else otherwise}."
        )
    column = select(state.schema.align(rows, [name])[0], [name], "the weights")[name]
    return Weights(read_weights(column, usable), weighting.cap)


def _own_rows(setup: Setup, rows: pd.DataFrame) -> int:
    """How many were in the table, if its rows are so varied that none matches by chance."""
    if setup.row_hashes is None:
        return 0
    own = pd.util.hash_pandas_object(select(rows, setup.measured, "a check"), index=False)
    return int(own.isin(setup.row_hashes).sum())
