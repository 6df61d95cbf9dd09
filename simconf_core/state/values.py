"""The values behind an `Analysis`. An update or a refit makes new ones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints, members
from simconf_core.bands.alphas import checked_alpha
from simconf_core.errors import InputError
from simconf_core.frames.columns import tidy
from simconf_core.frames.differences import Differences
from simconf_core.frames.schema import Schema
from simconf_core.guarantees import Guarantee
from simconf_core.guarantees.base import Alpha
from simconf_core.guarantees.groups import MOST_BINS, Groups
from simconf_core.guarantees.inputs import Offer, Sample, Stamps
from simconf_core.models.fitting import raw_sets, sets_for
from simconf_core.models.recipe import Recipe
from simconf_core.models.scorers.base import Scorer
from simconf_core.plan import PREDICTION, Plan, has_several_labels
from simconf_core.planning import Setup, completed
from simconf_core.planning.choices import Choice, ChoiceList, list_choices
from simconf_core.planning.own_models import columns_of, table_models
from simconf_core.planning.split import usual_alpha
from simconf_core.sets import Sets
from simconf_core.sets.base import RowSets
from simconf_core.state.attempts import Attempt, confidence, cost_of, spent_delta
from simconf_core.state.batches import Batch
from simconf_core.state.group_estimates import GroupedRows, WeakGroups
from simconf_core.state.groupings import Groupings
from simconf_core.state.schema import needed_columns, table_schema
from simconf_core.tasks.sides import score_title

T = TypeVar("T")
MOST_SEARCHED_ROWS = 30_000


class Lazy(Generic[T]):
    """A value that takes long, and is worked out when first asked for. It can be pickled."""

    def __init__(self, compute: Callable[..., T], *arguments: object) -> None:
        self._compute, self._arguments = compute, arguments

    @classmethod
    def of(cls, value: T) -> "Lazy[T]":
        return cls(_itself, value)

    @cached_property
    def value(self) -> T:
        return self._compute(*self._arguments)


def _itself(value: T) -> T:
    return value


class Outputs(NamedTuple):
    """What the scorer made of the table's rows. Of many training rows, it has only some."""

    calibration: Sets
    training: Sets
    test: Sets
    unlabelled: Sets


@dataclass(frozen=True, eq=False, repr=False)
class State:
    setup: Setup
    # The models and scores that were tried, the winner first.
    tried: tuple[Recipe, ...]
    # None until a model that a saved file lacked has been fitted again.
    scorer: Scorer | None
    guarantee: Guarantee
    calibration_scores: Floats
    training_scores: Floats
    # The sets of the rows whose target is empty.
    unlabelled: RowSets
    # The data's fingerprint and the libraries' versions.
    origin: Lazy[dict[str, Any]]
    # The different plans tried on this data, this one included.
    attempts: Lazy[tuple[Attempt, ...]]
    # The warnings that the table gave, which no update changes.
    findings: Lazy[tuple[str, ...]]
    # What can be chosen after looking, and which entry this is.
    choices: Lazy[ChoiceList]
    choice_at: int = 0
    # The calibration rows' groups, if they come from the prediction and so not from the table.
    calibration_groups: Ints | None = None
    # The weak groups at each stop, in place of test rows that were not saved.
    weak_summary: WeakGroups | None = None
    # What another choice can share, if it is at hand.
    table_findings: Lazy[tuple[str, ...]] | None = None
    outputs: Outputs | None = None
    known_groups: dict[tuple[str, int], Groups] = field(default_factory=dict)
    # The last two entries that were looked at, by column. Explore asks for two at each α.
    last_regrouped: dict[str, "State"] = field(default_factory=dict, init=False)
    # The rows that each update was given, and the guarantee before the last.
    batches: tuple[Batch, ...] = ()
    previous: Guarantee | None = None
    # Models that a refit replaced, but that an undo or a forecast's truth may still need. They go
    # by the update that fitted them, and are None where a saved file lacked them.
    earlier_models: Mapping[int, Scorer | None] = field(default_factory=dict)

    @property
    def plan(self) -> Plan:
        return self.setup.plan

    @property
    def recipe(self) -> Recipe:
        return self.tried[0]

    @property
    def evaluation(self) -> Sample:
        """The test rows, or the calibration rows if there are none."""
        return self.guarantee.evaluation

    @cached_property
    def evaluation_rows(self) -> pd.DataFrame:
        return self.setup.rows(self.setup.evaluation_role)

    @property
    def evaluation_units(self) -> Ints | None:
        units = self.setup.units
        return None if units is None else units[self.setup.roles == self.setup.evaluation_role]

    @property
    def choice(self) -> Choice:
        return self.choices.value.entries[self.choice_at]

    @property
    def why_free(self) -> str | None:
        if not (self.plan.free_choices and self.guarantee.STATES_CONFIDENCE):
            return None
        return (
            f"This is one of {len(self.choices.value.entries):,} choices that were listed without "
            f"reading a calibration row, and that share δ = {self.plan.delta:g} (this one has "
            f"{self.choice.delta:.2g}), so all of them hold together, and picking one after "
            "looking costs no confidence."
        )

    @property
    def scope(self) -> str:
        return " ".join(filter(None, [self.guarantee.scope(), self.why_free]))

    def at_alpha(self, alpha: Alpha) -> tuple["State", float]:
        """With each group held to its own α, if those are given; and the largest α."""
        guarantee, largest = self.guarantee.at_alpha(alpha)
        return self.with_guarantee(guarantee), largest

    def settled(self, alpha: Alpha) -> float | dict[str, float]:
        """Checked, and with each group under the name that it is shown by."""
        guarantee, largest = self.guarantee.at_alpha(alpha)
        names = self.setup.groups.names
        return {names[at]: own for at, own in sorted(guarantee.own_alphas.items())} or largest

    def slider_and_own(self, alpha: Alpha) -> tuple[float, dict[str, float]]:
        """The slider takes the largest α, and the groups with a smaller one keep it."""
        if not isinstance(settled := self.settled(alpha), dict):
            return settled, {}
        largest = max(settled.values())
        return largest, {name: own for name, own in settled.items() if own < largest}

    def with_own_alphas(self, own: Mapping[str, float]) -> "State":
        return self.with_guarantee(self.guarantee.with_own_alphas(own)) if own else self

    def each_alpha(self, alpha: float, own: Mapping[str, float]) -> Alpha:
        """The reverse of `slider_and_own`."""
        given = self.with_own_alphas(own).guarantee.own_alphas
        names = enumerate(self.setup.groups.names)
        return {name: given.get(at, alpha) for at, name in names} if given else alpha

    def shortfall(self, alpha: Alpha) -> list[str]:
        guarantee, largest = self.guarantee.at_alpha(alpha)
        return list(guarantee.shortfall(largest))

    def with_guarantee(self, guarantee: Guarantee) -> "State":
        return self if guarantee is self.guarantee else replace(self, guarantee=guarantee)

    @cached_property
    def groupings(self) -> Groupings:
        return Groupings(self.setup, self.evaluation, self.known_groups)

    def groups_of(self, column: str) -> Groups:
        """The groups in which the test rows are looked at."""
        setup = self.setup
        if column == setup.groups.column:
            return setup.groups
        if column == PREDICTION and has_several_labels(self.plan):
            raise InputError("A row with several labels has no one prediction. Name a column.")
        if column == PREDICTION:
            return Groups.of_prediction(self.evaluation.sets, setup.labels, MOST_BINS)
        if column == self.plan.target and setup.labels:
            return Groups(setup.labels, column, per_label=True)
        return self.groupings.of_column(column)

    @property
    def searched_columns(self) -> list[str]:
        listed, plan = self.choices.value, self.plan
        if plan.free_choices and not plan.predicted_by:  # They were found when the list was made.
            bys = dict.fromkeys(entry.by for entry in listed.entries)
            return [by for by in bys if by and by not in (plan.target, PREDICTION)]
        predicting = {name for model in listed.models.values() for name in columns_of(model)}
        return [name for name in self.groupings.columns if name not in predicting]

    @cached_property
    def searched_rows(self) -> GroupedRows:
        """The test rows, or a sample of them, in all groups that are searched for weak ones."""
        guarantee, sample, task = self.guarantee, self.evaluation, self.setup.task
        ends = np.array(self.plan.alpha_range)
        concerned = np.arange(len(sample))
        if len(sample) > MOST_SEARCHED_ROWS:
            concerned = np.flatnonzero(guarantee.outcomes(ends, concerned)[0].any(axis=1))
            drawn = np.random.default_rng(0).permutation(concerned)[:MOST_SEARCHED_ROWS]
            concerned = np.sort(drawn)
        own = [str(self.plan.target)] if task.has_classes else []
        # Flags, and sets that favour a rare class, miss some predictions by design.
        by_design = guarantee.USE == "ranking" or self.setup.groups.per_label
        own += [PREDICTION] if task.predicts_one and not by_design else []
        groupings = [self.groups_of(name) for name in (*own, *self.searched_columns)]
        rows, sets = self.evaluation_rows.iloc[concerned], sample.sets.take(concerned)
        codes, units = [groups.codes(rows, sets) for groups in groupings], self.evaluation_units
        return GroupedRows(groupings, concerned, codes, None if units is None else units[concerned])

    def weak_groups(self, alphas: Floats) -> WeakGroups | None:
        """None where there are no test rows to search."""
        if self.weak_summary and not self.guarantee.own_alphas:
            stops = np.searchsorted(self.guarantee.stops, alphas, side="right") - 1
            return self.weak_summary.take(stops)
        return self.searched_rows.weak(self.guarantee, alphas) if self.has_test_rows else None

    @property
    def has_test_rows(self) -> bool:
        return self.evaluation.is_test and len(self.evaluation) > 0

    @cached_property
    def true_classes(self) -> GroupedRows:
        groups, truth = self.groups_of(str(self.plan.target)), self.evaluation.truth
        return GroupedRows([groups], np.arange(len(truth)), [truth], self.evaluation_units)

    @property
    def held_out_scores(self) -> Floats:
        return held_out_scores(self.calibration_scores, self.evaluation)

    @property
    def confidence(self) -> float:
        return confidence(self.attempts.value)

    @property
    def delta(self) -> float:
        """That of all attempts together, or NaN for a guarantee that spends none."""
        return spent_delta(self.attempts.value) if self.guarantee.STATES_CONFIDENCE else np.nan

    @property
    def method_title(self) -> str:
        plan, title = self.plan, score_title(self.recipe.score, self.plan.side)
        apart = {"group": plan.by, "horizon": plan.origin or plan.horizon}
        if each := " and ".join(noun for noun, column in apart.items() if column):
            title += f" for each {each}"
        if plan.series and self.setup.task.has_target and not self.setup.labels:
            title += ", scaled by series"
        return title + (", adjusted as the truth arrives" if plan.time else "")

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.findings.value, *self.guarantee.cautions())

    @property
    def warnings_at_any_alpha(self) -> list[str]:
        """Without a lack of rows at the usual α. With an α in hand, `shortfall` tells of that."""
        usual = set(replace(self.guarantee, own_alphas={}).shortfall(usual_alpha(self.plan)))
        return [warning for warning in self.warnings if warning not in usual]

    @property
    def attempt_cautions(self) -> list[str]:
        """What the attempts have cost, if there were several and the guarantee spends δ."""
        attempts = self.attempts.value
        return [cost_of(attempts)] if len(attempts) > 1 and self.guarantee.STATES_CONFIDENCE else []

    def sentence(self, alpha: Alpha) -> str:
        guarantee, largest = self.guarantee.at_alpha(alpha)
        return "".join(guarantee.sentence(largest, self.confidence))

    def checked(self, alpha: float) -> float:
        return checked_alpha(alpha, self.plan.alpha_range)

    @cached_property
    def schema(self) -> Schema:
        return table_schema(self.setup, self.scorer.encoder if self.scorer else None)

    def aligned(self, frame: object, with_target: bool = False) -> tuple[pd.DataFrame, Differences]:
        """New rows as the analysed table would have had them. Every way in passes through here."""
        rows = completed(tidy(frame), self.plan)
        return self.schema.align(rows, needed_columns(self.setup, with_target))

    def sets(self, rows: pd.DataFrame, as_issued: bool = False, raw: bool = False) -> RowSets:
        """The nested sets of aligned rows. A forecast takes the model of its origin."""

        def by(update: int | None, own: pd.DataFrame) -> RowSets:
            scorer = self.scorer if update is None else self.earlier_models.get(update, self.scorer)
            assert scorer
            return (raw_sets if raw else sets_for)(self.setup, scorer, own)

        if not len(rows) or (models := self.guarantee.row_models(rows, as_issued)) is None:
            return by(None, rows)
        parts = dict(members(models))
        first, *rest = (by(update, rows.iloc[own]) for update, own in parts.items())
        return first.joined(rest).take(np.concatenate(list(parts.values())).argsort())

    def sample(self, rows: pd.DataFrame, purpose: str) -> Sample:
        """Aligned rows with their targets, as a guarantee takes them."""
        truth, sets = self.setup.new_truth(rows, purpose), self.sets(rows, as_issued=True)
        groups, weights = self.setup.groups.codes(rows, sets), np.ones(len(rows))
        return Sample(sets, truth, groups, weights, Stamps(rows), region=self.evaluation.region)


def choices_of(setup: Setup, score: str, evaluation: Sample) -> ChoiceList:
    """The list for a setup whose own entry has this score. It reads no calibration row."""
    plan, supplied = setup.plan, setup.supplied
    classes = supplied.labels if supplied and setup.labels else ()
    # Stacked models have splits of their own, so one's test rows may calibrate another.
    if setup.labels and len(setup.reference) and not plan.predicted_by:
        seen = np.unique(setup.truths[setup.reference])
        classes = tuple(setup.labels.values[at] for at in seen)
    kind = supplied.kind if supplied else None
    lacks_others = kind == "p_values" or (kind == "winner" and len(setup.labels) > 2)
    offer = Offer(
        plan,
        setup.task,
        tuple(setup.labels.values[setup.labels.code(own)] for own in classes),
        has_probabilities=setup.task.has_classes and not lacks_others,
        has_confidence=setup.task.predicts_one and kind != "p_values" and score != "absolute",
        can_bin=len(setup.reference) > 0,
    )
    if setup.promise.STATES_CONFIDENCE and not plan.free_choices:
        return list_choices(setup, offer, [], table_models(setup))
    groupings, models = Groupings(setup, evaluation), table_models(setup)
    columns = groupings.named_columns if plan.predicted_by else groupings.columns
    predicting = {name for model in models.values() for name in columns_of(model)}
    return list_choices(setup, offer, [name for name in columns if name not in predicting], models)


def held_out_scores(calibration_scores: Floats, evaluation: Sample) -> Floats:
    """Those of the calibration rows, and then of the test rows."""
    tested = evaluation.scores if evaluation.is_test else np.empty(0)
    return np.concatenate([calibration_scores, tested])
