"""What every guarantee answers. The defaults suit sets that hold the truth."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints, members
from simconf_core.bands import Band
from simconf_core.bands.alphas import alpha_stops, checked_alpha
from simconf_core.errors import InputError, quoted
from simconf_core.frames.labels import Labels
from simconf_core.guarantees.alarm import Check
from simconf_core.guarantees.groups import Groups
from simconf_core.guarantees.inputs import Offer, Sample, Subject
from simconf_core.guarantees.new_rows import NewRows
from simconf_core.plan import PREDICTION, Plan
from simconf_core.predictions.reading import Use
from simconf_core.sets import LabelSets, Sets
from simconf_core.sets.base import Columns, RowSets
from simconf_core.tasks import Task

# Numbers, arrays, and lists and dicts of them, as a saved file holds them.
Stored = dict[str, Any]
# One α, or one for each group.
Alpha = float | Mapping[Any, float]


@dataclass(frozen=True, eq=False)
class Guarantee(ABC):
    """A promise that holds for every α at once, and where rows are cut to keep it."""

    subject: Subject
    # The rows that the estimates come from. There are none in a file saved without its rows.
    evaluation: Sample
    # By position, the groups that keep an α of their own, whatever α is asked for.
    own_alphas: Mapping[int, float] = field(default_factory=dict, kw_only=True)

    # The plan's `goal`, and what the dashboard calls it and its results.
    GOAL: ClassVar[str] = "coverage"
    TITLE: ClassVar[str] = "Sets that hold the truth"
    RESULTS: ClassVar[str] = "sets"
    # What a plan for it must have, if the tasks that it suits do not say that well.
    NEEDS: ClassVar[str | None] = None
    # The curve's column that says how useful the result is.
    SIZE: ClassVar[str] = "mean_size"
    # How often the promise was kept among some test rows: its name, and a finding in words.
    MEASURE: ClassVar[str] = "coverage"
    KEPT: ClassVar[str] = "{share} of the {rows} test rows are covered"
    # What can become of a row. The first keeps the promise, and the one at MISSED breaks it.
    OUTCOMES: ClassVar[tuple[str, ...]] = ("✓ Held", "✗ Missed")
    MISSED: ClassVar[int] = 1
    # Whether a row gets a set. If not, the model is chosen for how it ranks the rows.
    GIVES_SETS: ClassVar[bool] = True
    # Whether it rests on probability, and so spends δ. If not, it is kept by updating.
    STATES_CONFIDENCE: ClassVar[bool] = True
    # Whether the plan's `band` matters to it.
    USES_BAND: ClassVar[bool] = True
    # Whether all rows of a group are cut at one place, which a query can then hold.
    CUTS_BY_GROUP: ClassVar[bool] = True
    # What it needs a classifier's predictions for.
    USE: ClassVar[Use] = "sets"

    # Before anything is fitted.

    @classmethod
    def serves(cls, plan: Plan) -> bool:
        return plan.goal == cls.GOAL

    @classmethod
    def suits(cls, task: Task) -> bool:
        return True

    @classmethod
    def options(cls, task: Task) -> tuple[str, ...]:
        """The fields of a plan that only this guarantee reads."""
        return ()

    @classmethod
    def scores(cls, task: Task) -> tuple[str, ...]:
        """Those that "auto" chooses among."""
        return task.scores

    @classmethod
    def allowed_scores(cls, task: Task) -> tuple[str, ...]:
        return cls.scores(task)

    @classmethod
    def check_plan(cls, plan: Plan, task: Task) -> None:
        """Raise InputError for a plan that it cannot keep."""
        task.check_plan(plan)

    @classmethod
    def settle(cls, plan: Plan, labels: Labels, supplied: str | None) -> tuple[Plan, list[str]]:
        """The plan and notes, once the classes and the kind of supplied predictions are known."""
        return plan, []

    @classmethod
    def without_prediction(cls, plan: Plan) -> str:
        """What becomes of a row that has no usable prediction."""
        return f"Such a row's set holds {full_set(plan)}."

    @classmethod
    def concerns(cls, truth: np.ndarray) -> Bools:
        """The rows that its sets are calibrated on, by their truth."""
        return np.ones(len(truth), dtype=bool)

    @classmethod
    def counts(cls, scores: Floats) -> Bools:
        """The same rows, by their scores."""
        return np.ones(len(scores), dtype=bool)

    @classmethod
    def offered(cls, offer: Offer) -> Sequence[object]:
        """The `positive` of each entry that it puts on a list of free choices, or just None."""
        return [None]

    @classmethod
    def groupings(cls, offer: Offer, columns: Sequence[str]) -> Sequence[str]:
        """What each of those entries can also be grouped by."""
        by_class = [str(offer.plan.target)] if offer.task.has_classes else []
        has_bins = offer.task.has_classes or (offer.task.predicts_one and offer.can_bin)
        return [*by_class, *([PREDICTION] if has_bins else []), *columns]

    # From a model's output to exported columns.

    @classmethod
    def finish(cls, subject: Subject, sets: Sets) -> RowSets:
        """What is kept of a scorer's result, and is then cut at each α."""
        return sets.without_details()

    @classmethod
    def steady_columns(cls, task: Task) -> tuple[str, ...]:
        """The exported columns that are the same at every α."""
        return task.steady_columns

    # Building, storing and restoring.

    @classmethod
    @abstractmethod
    def build(cls, subject: Subject, score: str, calibration: Sample, evaluation: Sample) -> Self:
        """The promise comes from `calibration` alone. `score` is the score's name."""

    @classmethod
    def forecast(cls, subject: Subject, score: str, sample: Sample, count: int) -> Self:
        """What `count` calibration rows would give, if their scores were spread like these."""
        return cls.build(subject, score, stand_ins(sample, count), sample)

    @abstractmethod
    def stored(self, with_rows: bool) -> Stored:
        """All that `restore` needs, besides its other arguments."""

    def stored_scores(self, scores: Floats) -> Floats:
        """The calibration scores for a file without rows, in an order that shows no row's place."""
        return np.sort(scores)

    @classmethod
    @abstractmethod
    def restore(
        cls, subject: Subject, evaluation: Sample, stored: Stored, scores: Floats, groups: Ints
    ) -> Self:
        """From the calibration rows' `scores`, and their `groups` if the file has its rows.

        It raises ValueError if the parts do not fit together.
        """

    @abstractmethod
    def has_moved(self, fresh: Floats, saved: Floats) -> bool:
        """Whether calibration scores that were computed again differ enough to matter."""

    # Where rows are cut.

    @abstractmethod
    def thresholds(self, alphas: Floats) -> Floats:
        """Group × α. A last row serves groups that were never seen."""

    @abstractmethod
    def cutoffs(self, alphas: Floats) -> Floats:
        """Where rows are cut: past the thresholds by a margin for rounding."""

    @abstractmethod
    def uncertified(self, alphas: Floats) -> int:
        """How many of the smallest α the rows cannot serve."""

    def evaluation_cutoffs(self, alpha: float) -> Floats:
        return self._by_row(self.evaluation.groups, self._only(alpha))[:, 0]

    def row_cutoffs(self, rows: pd.DataFrame, sets: RowSets, alphas: Floats) -> Floats:
        """For new rows: row × α × 1, or 1 × α × label."""
        # A label's cut-off does not depend on the row's class, which new rows need not have.
        codes = np.empty(0, dtype=int) if self.groups.per_label else self.groups.codes(rows, sets)
        return self._by_row(codes, alphas)

    def row_scales(self, rows: pd.DataFrame, sets: RowSets) -> Floats:
        """What new rows' scores are divided by, to be compared with the cut-offs."""
        return np.ones(len(rows))

    def row_models(self, rows: pd.DataFrame, as_issued: bool) -> Ints | None:
        """The update at which each row's model was fitted, or None if all take the present one."""
        return None

    def row_columns(self, rows: pd.DataFrame) -> Columns:
        """What is exported beside the sets of new rows."""
        return {}

    def row_cautions(self, rows: pd.DataFrame) -> Iterable[str]:
        return ()

    # How the evaluation rows fare.

    def outcomes(self, alphas: Floats, rows: Ints) -> tuple[Bools, Bools]:
        """Row × α: whether the promise is about the row, and whether it is kept for it."""
        sample = self.evaluation
        kept = sample.scores[rows, None] <= self.cutoffs(alphas)[sample.groups[rows]]
        return np.ones(kept.shape, dtype=bool), kept

    def shares_kept(self, alphas: Floats, rows: Ints) -> Floats | None:
        """Row × α, if the promise can be kept for a row in part."""
        return None

    @property
    def share_concerned(self) -> float:
        """The share of the test rows that its test coverage rests on."""
        return 1.0

    def row_outcomes(self, sets: RowSets, truth: np.ndarray, cutoffs: Floats) -> Ints:
        """Each row's position among OUTCOMES."""
        return np.where(sets.holds(truth, cutoffs), 0, 1)

    def row_sizes(self, alpha: float) -> Floats:
        """The size of each row's set, or for a decision, 1 if the row is acted on."""
        return self.evaluation.sets.sizes_at(self.evaluation_cutoffs(alpha))

    def bounds_under(self, other: "Guarantee", alpha: float) -> Floats | None:
        """What it certifies for each of its groups, where `other` cuts the same rows."""
        return None

    # What is said.

    @abstractmethod
    def curve(self, alphas: Floats) -> pd.DataFrame:
        """The bounds and the estimates, for `alphas` that ascend."""

    @abstractmethod
    def facts(self, alpha: float) -> dict[str, Any]:
        """The certificate's own figures."""

    @abstractmethod
    def sentence(self, alpha: float, confidence: float) -> list[str]:
        """The promise in parts. Every second one is a figure."""

    @abstractmethod
    def scope(self) -> str:
        """What the promise does and does not say."""

    def shortfall(self, alpha: float) -> Iterable[str]:
        """What to say where α is out of reach."""
        return ()

    def findings(self, calibration_scores: Floats) -> Iterable[str]:
        """Warnings about the table. They are found once, and saved."""
        return ()

    def cautions(self) -> Iterable[str]:
        """Warnings about how the promise fares now."""
        return ()

    @abstractmethod
    def check(self, alpha: float, new: NewRows) -> Check:
        """Test the promise on rows whose truth is now known."""

    @property
    def bands(self) -> list[Band]:
        """Those that bound the coverage of its sets."""
        return []

    def coverage(self, thresholds: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper bounds on coverage, group × α, where it is certified."""
        return thresholds[:-1] * np.nan, thresholds[:-1] * np.nan

    @property
    def states_coverage(self) -> bool:
        """False where the test rows' sets could not have been issued, so that they show nothing."""
        return True

    @property
    def refitted_until(self) -> float | None:
        """The time up to which an update has fitted the model again, if one has."""
        return None

    # What follows from the above.

    @property
    def plan(self) -> Plan:
        return self.subject.plan

    @property
    def groups(self) -> Groups:
        return self.subject.groups

    @property
    def stops(self) -> Floats:
        return alpha_stops(self.plan.alpha_range)

    @property
    def level(self) -> float:
        return math.prod(band.level for band in self.bands)

    @cached_property
    def whole_curve(self) -> pd.DataFrame:
        return self.curve(self.stops)

    def thresholds_at(self, alpha: float) -> Floats:
        return self.thresholds(self._only(alpha))[:, 0]

    def cutoffs_at(self, alpha: float) -> Floats:
        return self.cutoffs(self._only(alpha))[:, 0]

    def _only(self, alpha: float) -> Floats:
        return np.array([checked_alpha(alpha, self.plan.alpha_range)])

    def at_alpha(self, alpha: Alpha) -> tuple[Self, float]:
        """With each group held to its own α, if those are given; and the largest α."""
        if not isinstance(alpha, Mapping):
            return self, checked_alpha(alpha, self.plan.alpha_range)
        found = self.with_own_alphas(alpha)
        if lacking := [n for at, n in enumerate(self.groups.names) if at not in found.own_alphas]:
            raise InputError(f"There is no alpha for {quoted(lacking)}. Give one for each group.")
        return found, max(found.own_alphas.values())

    def with_own_alphas(self, alphas: Mapping[Any, float]) -> Self:
        """The other groups follow the α that is asked for."""
        if self.groups.column is None or not self.STATES_CONFIDENCE:
            raise InputError(
                "An alpha for each group needs groups that are certified each (by), and no time. "
                "Give one number."
            )
        by_name = Labels(tuple(self.groups.names))  # An empty group may be named as it is shown.
        own = {}
        for group, alpha in alphas.items():
            at = (self.groups.labels if group is None else by_name).code(group)
            if not 0 <= at < len(self.groups):
                raise InputError(
                    f"There is no group {group!r}. There are {quoted(by_name.values)}."
                )
            if at in own:
                raise InputError(f"The group {group!r} is given an alpha twice. Give it one.")
            own[at] = checked_alpha(alpha, self.plan.alpha_range)
        return replace(self, own_alphas=own)

    def alphas_of(self, group: int, alphas: Floats) -> Floats:
        return np.full(len(alphas), self.own_alphas[group]) if group in self.own_alphas else alphas

    def each_own_bound(self, bounds: Floats) -> str:
        """A sentence to append, if some groups have an α of their own."""
        decimals = wording.percent_decimals(self.plan.alpha_range)
        named = [
            f"{wording.floor_percent(bounds[at], decimals)} for {quoted([self.groups.names[at]])}"
            for at in sorted(self.own_alphas)
            if bounds[at] < 1
        ]
        more = f", and so on for {len(named) - 12:,} more" if len(named) > 12 else ""
        words = f" It is at least {', '.join(named[:12])}{more}." if named else ""
        # No rows certify 100%. Only the full set does.
        full = [self.groups.names[at] for at in sorted(self.own_alphas) if bounds[at] >= 1]
        return words + (f" The sets of {quoted(full)} hold {full_set(self.plan)}." if full else "")

    def _by_row(self, codes: Ints, alphas: Floats) -> Floats:
        cutoffs = self.cutoffs(alphas)
        return cutoffs[:-1].T[None] if self.groups.per_label else cutoffs[codes, :, None]

    def parts(self, cutoffs: Floats) -> Iterator[tuple[Sample, Floats]]:
        """The evaluation rows, in parts that each have one cut-off at each α."""
        sample = self.evaluation
        if self.groups.column is None:
            yield sample, cutoffs[0]
        elif self.groups.per_label:
            positions = np.arange(cutoffs.shape[1], dtype=float)[::-1]
            sets = cast(LabelSets, sample.sets).by_entry(cutoffs[:-1, ::-1])
            yield replace(sample, sets=sets), positions
        else:
            for group, rows in members(sample.groups):
                yield sample.take(rows), cutoffs[group]


def alpha_text(alpha: Alpha) -> str:
    if isinstance(alpha, Mapping):
        return ", ".join(f"{own:g} for {quoted([name])}" for name, own in alpha.items())
    return f"{alpha:g}"


def with_pins(alpha: Alpha, pins: Iterable[float]) -> list[Alpha]:
    """Every α of an export, in order."""
    if not isinstance(alpha, Mapping):
        return [*sorted({alpha, *pins})]
    if tuple(pins):
        raise InputError("Pins cannot stand beside an alpha for each group. Leave one out.")
    return [alpha]


def full_set(plan: Plan) -> str:
    return "everything" if plan.bounds is None else "all values within the bounds"


def stand_ins(sample: Sample, count: int) -> Sample:
    """The rows of each group at which its share of `count` fresh scores is expected to fall."""
    chosen, weights = [], sample.size_weights
    for _, rows in members(sample.groups):
        rows = rows[np.argsort(sample.scores[rows], kind="stable")]
        reached = weights[rows].cumsum()
        own = max(round(count * reached[-1] / weights.sum()), 1)
        wanted = np.arange(1, own + 1) / (own + 1) * reached[-1]
        chosen.append(rows[np.searchsorted(reached[:-1], wanted, side="right")])
    return sample.take(np.concatenate(chosen))


def check_no_gaps(parts: Mapping[str, object]) -> None:
    """For what a saved file holds."""
    if any(isinstance(own, float | np.ndarray) and np.isnan(own).any() for own in parts.values()):
        raise ValueError("its thresholds have gaps")
