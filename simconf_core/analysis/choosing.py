"""Take another entry of the list of choices, or another prevalence.

Nothing is fitted, and no attempt is added.
"""

from contextlib import suppress
from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.analysis import updating
from simconf_core.analysis.curve import comparable, own_sizes
from simconf_core.analysis.measuring import certify, score_table
from simconf_core.arrays import Floats
from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import find_columns, folded
from simconf_core.guarantees import guarantee_for
from simconf_core.guarantees.groups import MOST_VALUES, Groups, bins_for
from simconf_core.models.fitting import fit_scorer
from simconf_core.plan import PREDICTION, Plan
from simconf_core.planning import Role, Setup, prepare
from simconf_core.planning.choices import Choice
from simconf_core.planning.own_models import columns_of
from simconf_core.progress import silent
from simconf_core.state import Lazy, State
from simconf_core.state.groupings import Groupings


class Unchanged(Enum):
    """The default of an argument whose None means something."""

    SAME = "unchanged"

    def __repr__(self) -> str:
        return self.value


SAME = Unchanged.SAME


def choice_table(state: State) -> pd.DataFrame:
    entries, now = state.choices.value.entries, state.choice
    names = ("predictions", "goal", "positive", "by")
    table = pd.DataFrame([entry.key for entry in entries], columns=names, dtype=object)
    deltas, chosen = [entry.delta for entry in entries], [entry is now for entry in entries]
    return table.assign(delta=deltas, chosen=chosen)


def find_choice(state: State, asked: dict[str, Any]) -> Choice:
    """What is not asked for stays as it is, but a new goal drops the grouping and the positive."""
    listed, now, plan = state.choices.value, state.choice, state.plan
    if len(listed.entries) == 1 and not plan.free_choices and asked:
        raise InputError(
            "This plan spent all of δ on one choice. Analyse with free_choices=True to certify a "
            "list of them at once. Once you have seen results, that is a new attempt, and costs "
            "confidence."
        )
    entries = list(listed.entries)
    model = _model_name(state, asked["predictions"]) if "predictions" in asked else now.predictions
    entries = [entry for entry in entries if entry.predictions == model]
    goal = str(asked.get("goal", now.goal))
    entries = _matching(entries, "goal", goal)
    same_goal = goal == now.goal
    positive = asked.get("positive", now.positive if same_goal else None)
    if positive is not None or entries[0].positive is not None:
        settled = replace(plan, goal=goal, positive=positive, by=None)
        settled, _ = guarantee_for(settled).settle(settled, state.setup.labels, None)
        entries = _matching(entries, "positive", settled.positive)
    by = asked.get("by", now.by if same_goal else None)
    if by is not None and (by := str(by)) != PREDICTION:
        with suppress(InputError):  # The list says better what is on offer.
            (by,) = find_columns(state.setup.frame, [by], "by")
    return _matching(entries, "by", by)[0]


def _matching(entries: list[Choice], name: str, wanted: object) -> list[Choice]:
    found = [entry for entry in entries if getattr(entry, name) == wanted]
    if not found:
        values = dict.fromkeys(getattr(entry, name) for entry in entries)
        offered = quoted((value for value in values if value is not None), 20)
        raise InputError(
            f"{name}={wanted!r} is not on the list of choices, which was fixed before calibrating. "
            + (
                f"With the rest as it is, {name} can be {offered}."
                if offered
                else f"Leave {name} out."
            )
        )
    return found


def _model_name(state: State, asked: Any) -> str:
    """From its name, or from any of its columns."""
    models = state.choices.value.models
    wanted = asked.values() if isinstance(asked, dict) else asked
    words = set(map(folded, wanted if isinstance(asked, dict | list | tuple) else [asked]))
    for name in models:
        if words == {folded(name)}:
            return name
    for name, fields in models.items():
        own = set(map(folded, columns_of(fields)))
        if words and words <= own and "predicted_by" not in fields:
            return name
    known = f"The table's models are {quoted(models, 20)}." if models else "simconf has one model."
    raise InputError(f"predictions={asked!r} is not on the list of choices. {known}")


def chosen(state: State, choice: Choice) -> State:
    """The state of another entry. It needs the model."""
    if choice is state.choice:
        return state
    _check_can_choose(state, choice)
    listed = state.choices.value
    plan = listed.plan_of(state.plan, choice)
    same_model = choice.predictions == state.choice.predictions
    setup = state.setup
    if not same_model:
        setup = prepare(setup.frame, replace(plan, by=None), split_as=own_plan(state))
        setup = replace(setup, conventions=state.setup.conventions)
    elif setup.supplied:  # The list is the same for every model, but not all can serve each goal.
        guarantee_for(plan).settle(plan, setup.labels, setup.supplied.kind)
    setup = replace(setup, plan=plan, groups=Groups())
    setup = replace(setup, share_of_delta=choice.delta if setup.promise.STATES_CONFIDENCE else None)
    setup = replace(setup, groups=_groups(setup, state, choice))
    scorer, tried, outputs = state.scorer, state.tried, state.outputs
    if setup.supplied:  # Reading columns costs little, and how they are read depends on the goal.
        (scorer, tried), outputs = fit_scorer(setup, silent), None
    assert scorer
    scored = outputs or score_table(setup, scorer, silent)
    fresh = certify(setup, scorer, tried, scored, (), state.table_findings if same_model else None)
    kept: dict[str, Any] = {
        "origin": state.origin,
        "attempts": state.attempts,
        "choices": Lazy.of(listed),
    }
    kept |= {"known_groups": state.known_groups} if same_model else {}
    fresh = replace(fresh, **kept, choice_at=listed.entries.index(choice))
    return updating.with_updates_of(state, fresh) if not setup.promise.STATES_CONFIDENCE else fresh


def takes_prevalence(state: State) -> bool:
    return "prevalence" in state.setup.promise.options(state.setup.task)


def at_prevalence(state: State, prevalence: float | None) -> State:
    """It needs neither rows nor the model, as no threshold depends on the prevalence."""
    plan = replace(state.plan, prevalence=prevalence)
    if plan.prevalence == state.plan.prevalence:
        return state
    if not takes_prevalence(state):
        raise InputError(
            "prevalence belongs to goal='flag'. Choose that goal with it, or leave it out."
        )
    setup = replace(state.setup, plan=plan)
    return replace(state, setup=setup, guarantee=replace(state.guarantee, subject=setup.subject))


def _check_can_choose(state: State, choice: Choice) -> None:
    if not state.setup.has_rows:
        raise InputError(
            "This analysis was saved without its rows, which another choice needs. Choose first, "
            "and then save without them."
        )
    if state.guarantee.refitted_until is not None:
        raise InputError(
            "The model has been fitted again, so the earlier batches cannot be replayed for "
            "another choice. Analyse all rows so far with the new plan: with time, that is free."
        )
    lacking = state.batches and choice.by not in (None, PREDICTION, *state.batches[0].rows)
    if lacking or (state.batches and choice.predictions != state.choice.predictions):
        raise InputError(
            "The updates so far kept only the columns that their plan read, so they cannot be "
            "replayed for this choice. Analyse all rows so far with it: with time, that is free."
        )


def _groups(setup: Setup, state: State, choice: Choice) -> Groups:
    plan, by = setup.plan, choice.by
    if by in (None, PREDICTION, plan.target, state.choices.value.entries[0].by):
        return Groups.of_plan(setup.frame, plan, setup.labels)
    assert by
    groupings = Groupings(setup, state.evaluation)
    if not groupings.can_group(by):
        raise InputError(
            f"{by!r} has over {MOST_VALUES} values, and bins are taken only from rows that do not "
            "calibrate. This split has none, so choose a column with fewer values."
        )
    return groupings.of_column(by, bins_for(setup.count(Role.CALIBRATION)))


def listed_choice(state: State, **asked: object) -> Choice | None:
    """The entry that differs from the present one in these ways, if it can be taken."""
    try:
        choice = find_choice(state, asked)
    except InputError:
        return None
    return choice if can_choose(state, choice) else None


def can_choose(state: State, choice: Choice) -> bool:
    try:
        if choice is not state.choice:
            _check_can_choose(state, choice)
    except InputError:
        return False
    return True


def is_listed(state: State, by: str) -> bool:
    """A file without rows gives the certificate that it gave with them, so that is ignored."""
    try:
        choice = find_choice(state, {"by": by})
    except InputError:
        return False
    return (
        state.guarantee.STATES_CONFIDENCE or can_choose(state, choice) or not state.setup.has_rows
    )


def regrouped(state: State, by: str) -> State | None:
    """The entry that certifies each group of this column, if that is at hand."""
    if by == state.plan.by:
        return state
    spends = state.guarantee.STATES_CONFIDENCE
    choice = listed_choice(state, by=by) if spends and state.scorer else None
    if choice is None:
        return None
    recent = dict(state.last_regrouped)
    try:
        found = recent.pop(by, None) or chosen(state, choice)
    except InputError:
        return None
    state.last_regrouped.clear()
    state.last_regrouped.update([*recent.items(), (by, found)][-2:])
    return found


def model_sizes(state: State, alphas: Floats) -> dict[str, Floats]:
    """For each of the table's models, the curve's size under the present goal and grouping."""
    listed, found = state.choices.value, {}
    for choice in listed.entries:
        if choice.predictions is None or choice.key[1:] != state.choice.key[1:]:
            continue
        if choice not in listed.sizes:
            try:
                guarantee = chosen(state, choice).guarantee
            except InputError:
                continue
            curve = replace(guarantee, own_alphas={}).whole_curve
            listed.sizes[choice] = comparable(guarantee, curve[guarantee.SIZE].to_numpy())
        at = np.searchsorted(state.guarantee.stops, alphas, side="right") - 1
        found[choice.predictions] = own_sizes(state.guarantee, listed.sizes[choice][at])
    return found


def own_plan(state: State) -> Plan:
    """The plan that was calibrated, whichever entry is chosen."""
    if not state.choice_at:
        return state.plan
    return state.choices.value.plan_of(state.plan, state.choices.value.entries[0])
