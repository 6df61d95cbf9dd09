"""Thin the calibration rows, so that those that remain are drawn from the weighted population.

Every guarantee then applies to them unchanged (Park, Dobriban, Lee and Bastani 2022). The cap is
the largest weight among rows that do not calibrate, so no calibration row has a say in it.
"""

import math

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Bools, Ints
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.units import unit_keys, unit_noun
from simconf_core.frames.weights import (
    Weighting,
    capped,
    draw_by_weight,
    looks_like_weights,
    read_weights,
    unit_totals,
)
from simconf_core.plan import Plan, target_columns
from simconf_core.planning.split import Role

THINNED = "The weights leave"
# The cap is taken from at least this share of the draws.
SHARE_FOR_CAP = 0.1
_SETTING_ASIDE = 10


def thin_calibration(
    frame: pd.DataFrame, plan: Plan, roles: Ints, notes: list[str]
) -> tuple[Weighting, Ints]:
    """`roles` still has every row of each calibration unit."""
    used, noun = roles < Role.UNLABELLED, unit_noun(plan.unit) if plan.unit else "row"
    weights = read_weights(frame[plan.weight], used)
    units = unit_keys(frame[plan.unit]) if plan.unit else None
    draws = np.arange(len(frame)) if units is None else units
    offered = _offered(draws, roles, plan.seed)
    cap = float(unit_totals(weights, units)[used & ~offered].max(initial=0))
    tested = weights * (roles == Role.TEST)
    if not cap or (Role.TEST in roles and not tested.any()):
        raise InputError(
            f"{plan.weight!r} is 0 in all the rows that test or that set its cap. Remove the rows "
            "of weight 0, or add rows."
        )
    own, count = weights * offered, len(np.unique(draws[offered]))
    kept = draw_by_weight(own, units, cap, (plan.seed, _digest(frame[used & ~offered], plan)))
    if not len(kept):
        raise InputError(
            f"The weights in {plan.weight!r} leave none of the {counted(count, noun)} to "
            f"calibrate, as the largest, {cap:.6g}, dwarfs the rest. Correct or trim the largest "
            "weights, or add rows."
        )
    cut_off = max(1 - float(capped(own, units, cap).sum() * cap / own.sum()), 0)
    weighting = Weighting(cap, count, round(cut_off, 12), float(capped(tested, units, cap).sum()))
    notes.append(_note(plan, weighting, len(kept), noun))
    roles = np.where(roles == Role.CALIBRATION, Role.UNUSED, roles).astype(roles.dtype)
    roles[kept] = Role.CALIBRATION
    return weighting, roles


def _offered(draws: np.ndarray, roles: Ints, seed: int) -> Bools:
    """The calibration rows, less some that set the cap if too few other rows can."""
    calibrating = roles == Role.CALIBRATION
    own, every = np.unique(draws[calibrating]), np.unique(draws[roles < Role.UNLABELLED])
    lacking = max(math.ceil(SHARE_FOR_CAP * len(every)) - (len(every) - len(own)), 0)
    aside = np.random.default_rng([seed, _SETTING_ASIDE]).permutation(own)[:lacking]
    return calibrating & ~np.isin(draws, aside)


def _digest(rows: pd.DataFrame, plan: Plan) -> int:
    """Of rows that do not calibrate. Without it, all tables would share the luck of one seed."""
    columns = rows[[plan.weight, *target_columns(plan)]]
    # As a float, a whole number hashes alike in whichever type a file gave it.
    plain = columns.astype(dict.fromkeys(columns.select_dtypes(["number", "bool"]), float))
    return int(pd.util.hash_pandas_object(plain.reset_index(drop=True)).to_numpy().sum())


def _note(plan: Plan, weighting: Weighting, kept: int, noun: str) -> str:
    share = weighting.cut_off_share
    cut = f"{wording.rough_percent(max(share, 0.0001))} of" if share else "none of"
    weight = f"a {noun}'s total" if plan.unit else "a weight"
    return (
        f"{THINNED} {kept:,} of {counted(weighting.offered, noun)} to calibrate: each is kept with "
        f"a chance in proportion to {plan.weight!r}. The guarantee counts {weight} as at most "
        f"{weighting.cap:.6g}, which cuts off {cut} their weight."
    )


def likely_weight(frame: pd.DataFrame, plan: Plan) -> str | None:
    """A column that the plan could weigh its rows by, and does not."""
    if plan.weight or plan.time:
        return None
    taken = (*target_columns(plan), plan.unit)
    named = (name for name in frame.columns if name not in taken and "w" in name.lower())
    return next((name for name in named if looks_like_weights(frame[name])), None)


def ignored_weight(name: str) -> str:
    return (
        f"{quoted([name])} looks like the weights of the rows. The guarantee counts every row "
        "equally, and may fail for the weighted population."
    )
