"""What Explore says of the analyst's second question: who is missed, and what else is on offer."""

from dataclasses import replace
from typing import Any

import numpy as np

from simconf_core.analysis import choosing, groups
from simconf_core.arrays import Floats
from simconf_core.errors import counted, quoted
from simconf_core.guarantees import OF_GOAL, guarantee_for
from simconf_core.plan import PREDICTION
from simconf_core.planning.choices import Choice
from simconf_core.state import State
from simconf_core.views.pictures.stops import per_stop
from simconf_core.wording import number, percent, plain_percent, rough_share, share_text


def weak_line(state: State, alphas: Floats) -> dict[str, Any] | None:
    """At each stop the worst weak group, and the entry that would certify it, if that is free."""
    found = state.weak_groups(alphas)
    if not found or not (weak := ~np.isnan(found.coverage)).any():
        return None
    coverage, names = np.where(weak, found.coverage, np.inf), np.array(found.names, dtype=object)
    worst, counts = coverage.argmin(axis=0), weak.sum(axis=0)
    remedies = {column: _remedy(state, column) for column in set(names[worst[counts > 0], 0])}
    texts, entries = [""] * len(alphas), [None] * len(alphas)
    for stop in np.flatnonzero(counts):
        at, more = worst[stop], counts[stop] - 1
        (column, group), rows = names[at], int(found.rows[at, stop])
        entries[stop], cost = remedies[column]
        words = groups.finding(state, column, group, rows, coverage[at, stop])
        others = f" (and {counted(more, 'more group')})" if more else ""
        texts[stop] = f"Clearly short: {words}{others}.{cost}"
    verb = "Certify" if state.guarantee.STATES_CONFIDENCE else "Track"
    whom = "for each of these instead" if state.plan.by else "for each"
    actions = (f"{verb} {plain_percent(1 - alpha)} {whom}" for alpha in alphas.tolist())
    return {"texts": per_stop(texts), "entries": per_stop(entries), "actions": per_stop(actions)}


def _remedy(state: State, column: str) -> tuple[Any, str]:
    """The entry's position, or else what a new attempt would cost."""
    choice = choosing.listed_choice(state, by=column)
    if choice is None or choice is state.choice:
        return None, "" if choosing.is_listed(state, column) else groups.remedy(state, column)
    return state.choices.value.entries.index(choice), ""


def switches(state: State) -> list[dict[str, Any]]:
    """The lists that lead to other entries. Each option has an entry's position, and its words."""
    now, listed = state.choice, state.choices.value.entries
    entries = [(at, own) for at, own in enumerate(listed) if choosing.can_choose(state, own)]
    of_model = [(at, own) for at, own in entries if own.predictions == now.predictions]
    same_goal = [(at, own) for at, own in of_model if own.key[1:3] == now.key[1:3]]
    goals = [
        (at, own)
        for at, own in of_model
        if own is now or (own.by is None and own.key[1:3] != now.key[1:3])
    ]
    certified = "Certified" if state.guarantee.STATES_CONFIDENCE else "Tracked"
    lists: dict[str, list[tuple[int, str | None]]] = {
        "Model": [(at, own.predictions) for at, own in entries if own.key[1:] == now.key[1:]],
        "You need": [(at, _goal_title(state, own)) for at, own in sorted(goals, key=_by_goal)],
        certified: [(at, grouping_title(state, own.by)) for at, own in same_goal],
    }
    return [
        {"title": title, "options": options, "at": state.choice_at}
        for title, options in lists.items()
        if len(options) > 1
    ]


def prevalence_box(state: State) -> dict[str, str] | None:
    """The share of positives that the flags assume and the table's own, in percent."""
    if not choosing.takes_prevalence(state):
        return None
    facts = state.guarantee.facts(state.plan.alpha_range[1])
    given = share_text(facts["prevalence"]) if facts["prevalence"] else ""
    own = rough_share(facts["calibration_prevalence"])
    return {"given": given.removesuffix("%"), "own": own.removesuffix("%")}


def _by_goal(option: tuple[int, Choice]) -> tuple[int, str]:
    return list(OF_GOAL).index(option[1].goal), str(option[1].positive)


def _goal_title(state: State, choice: Choice) -> str:
    if choice.positive is None:
        return guarantee_for(replace(state.plan, goal=choice.goal, by=None)).TITLE
    return f"Flag the rows of {quoted([choice.positive])}"


def grouping_title(state: State, by: str | None) -> str:
    if by is None:
        return "On average over all rows"
    if by == PREDICTION:
        return "For each predicted label" if state.setup.labels else "In each range of prediction"
    return "For each class" if by == state.plan.target else f"In each group of {by}"


def models_panel(state: State, alphas: Floats) -> list[dict[str, Any]]:
    """The table's models at each stop, if there are several to pick from."""
    if len(sizes := other_models(state, alphas)) < 2:
        return []
    sets = state.guarantee.GIVES_SETS
    title = state.setup.size_name if sets else f"Rows {state.guarantee.SIZE}"
    rows = [
        [name, "shown" if name == state.choice.predictions else "", per_stop(map(text, own))]
        for name, own in sizes.items()
        for text in [number if sets else percent]
    ]
    table = {"kind": "table", "title": "Your models at this α", "widths": ["40%", "15%", ""]}
    return [table | {"headings": ["Model", "", f"{title} (estimate)"], "rows": rows}]


def other_models(state: State, alphas: Floats) -> dict[str, Floats]:
    """They are compared at one α for all rows, so not while groups have their own."""
    several = len(state.choices.value.models) > 1 and state.setup.task.has_target
    return choosing.model_sizes(state, alphas) if several and not state.guarantee.own_alphas else {}
