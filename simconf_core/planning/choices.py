"""The list of choices that one calibration certifies, each with its share of δ.

The list is fixed without a calibration row, and the shares add up to δ. By the union bound, every
entry then holds at every α together, with probability 1 − δ. So any may be taken after looking.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from simconf_core.arrays import Floats
from simconf_core.bands.alphas import SMALLEST_DELTA, AlphaRange
from simconf_core.guarantees import OF_GOAL
from simconf_core.guarantees.inputs import Offer
from simconf_core.options import GOALS
from simconf_core.plan import OWN_SHARE, PREDICTION, Plan
from simconf_core.planning.setup import Setup

# The rest of δ is shared in proportion to weights. Entries of one kind, such as all groupings by a
# column, share this much, and a single one of them gets at most `COLUMN_WEIGHT`.
LIKELY_WEIGHT = 20.0
COLUMN_WEIGHT = 1.0
# The weight of another model's entries, beside those of the plan's own. Its plain entry is likely.
OTHER_MODEL_WEIGHT = 0.2
# A smaller share could not be divided among a column's groups, so its entry is left off.
LEAST_SHARE = 20 * SMALLEST_DELTA


@dataclass(frozen=True)
class Choice:
    # The name of one of the table's models, or None where simconf has the only one.
    predictions: str | None
    goal: str
    positive: object
    by: str | None
    alpha_range: AlphaRange
    # NaN where nothing is spent.
    delta: float

    @property
    def key(self) -> tuple[str | None, str, object, str | None]:
        return self.predictions, self.goal, self.positive, self.by


@dataclass(frozen=True)
class ChoiceList:
    # The plan's own entry is first.
    entries: tuple[Choice, ...]
    # For each of the table's models, the fields of a plan that read it.
    models: Mapping[str, Mapping[str, Any]]
    # The size curves that have been worked out, which all entries share.
    sizes: dict[Choice, Floats] = field(default_factory=dict, compare=False)

    def plan_of(self, plan: Plan, choice: Choice) -> Plan:
        """`plan` may be that of any entry."""
        reading = self.models[choice.predictions] if choice.predictions else {}
        own: dict[str, Any] = {"goal": choice.goal, "positive": choice.positive, "by": choice.by}
        if choice.positive != plan.positive:  # A prevalence is that of one class.
            own["prevalence"] = None
        return replace(plan, **own, **reading, alpha_range=choice.alpha_range)


def list_choices(
    setup: Setup,
    offer: Offer,
    columns: Sequence[str],
    models: Mapping[str, Mapping[str, Any]],
) -> ChoiceList:
    """`columns` are those to group by, and `models` has the plan's own first."""
    plan = setup.plan
    names: list[str | None] = [*models] or [None]
    own = Choice(names[0], plan.goal, plan.positive, plan.by, plan.alpha_range, setup.delta)
    spends = setup.promise.STATES_CONFIDENCE
    if spends and not plan.free_choices:
        return ChoiceList((own,), models)
    if setup.width or (setup.supplied and setup.supplied.side):  # Answers need the model's spread.
        offer = replace(offer, has_confidence=False)
    weights: dict[Choice, float] = {}
    for name in names:
        for goal, positive, by, weight in _variants(plan, setup, offer, columns):
            choice = Choice(name, goal, positive, by, _alpha_range(plan, goal), 0.0)
            plain = (goal, positive, by) == own.key[1:]
            if choice.key != own.key:
                factor = 1.0 if name == names[0] else OTHER_MODEL_WEIGHT
                weights[choice] = LIKELY_WEIGHT if plain else factor * weight
        # The plan's own grouping need not be among the usual ones.
        if name != names[0]:
            weights[replace(own, predictions=name, delta=0.0)] = LIKELY_WEIGHT
    if not spends:
        entries = (replace(entry, delta=float("nan")) for entry in (own, *weights))
        return ChoiceList(tuple(entries), models)
    unit = (1 - OWN_SHARE) * plan.delta / (sum(weights.values()) or 1)
    others = (replace(choice, delta=unit * weight) for choice, weight in weights.items())
    return ChoiceList((own, *(one for one in others if one.delta >= LEAST_SHARE)), models)


def _variants(
    plan: Plan, setup: Setup, offer: Offer, columns: Sequence[str]
) -> Iterator[tuple[str, object, str | None, float]]:
    """Each goal, class to flag and grouping that a model can be certified for, with its weight."""
    goals = OF_GOAL if setup.promise.STATES_CONFIDENCE else {plan.goal: setup.promise}
    for goal, promise in goals.items():
        positives = promise.offered(offer)
        for positive in positives:
            yield goal, positive, None, LIKELY_WEIGHT / len(positives)
            bys = promise.groupings(offer, columns)
            by_column = [by for by in bys if by not in (plan.target, PREDICTION)]
            for by in bys:
                weight = LIKELY_WEIGHT if by == plan.target else LIKELY_WEIGHT / 2
                if by in by_column:
                    weight = min(LIKELY_WEIGHT / len(by_column), COLUMN_WEIGHT)
                yield goal, positive, by, weight


def _alpha_range(plan: Plan, goal: str) -> AlphaRange:
    """A range that is not the usual one was the analyst's choice, and holds for every goal."""
    return GOALS[goal] if plan.alpha_range == GOALS[plan.goal] else plan.alpha_range
