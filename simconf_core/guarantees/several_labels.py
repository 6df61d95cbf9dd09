"""For rows with several labels: the sets hold every true one, or a certified share of them.

Both are the coverage of one score a row. For every label it is that of the worst true label. For
recall it is that of one true label drawn at random, which is in the set with a chance equal to the
row's recall. Rows with no true label have no recall, and are left out of that promise.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd
from scipy import sparse

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError
from simconf_core.guarantees.alarm import Check
from simconf_core.guarantees.base import Stored
from simconf_core.guarantees.coverage import Coverage, Trials, weight_within
from simconf_core.guarantees.inputs import Offer, Sample, Subject
from simconf_core.guarantees.new_rows import Claim, NewRows
from simconf_core.plan import Plan, has_several_labels, target_columns
from simconf_core.sets import Sets
from simconf_core.sets.base import RowSets
from simconf_core.sets.several_labels import NO_LABEL, TRUE, SeveralLabelSets
from simconf_core.tasks import SeveralLabels, Task

# Fewer rows are in order by chance too often.
FEWEST_SORTED_ROWS = 20


@dataclass(frozen=True)
class LabelFigures:
    """Estimates for each label. They certify nothing."""

    # The test rows that have each label, and the share of the test rows that have any.
    rows: Ints
    share_with_any: float
    # Label × α: the share of its rows whose set holds it, and the share of all sets that do.
    recall: Floats
    in_sets: Floats


@dataclass(frozen=True, eq=False)
class EveryLabel(Coverage):
    # At each stop, in place of evaluation rows that were not saved.
    label_summary: LabelFigures | None = None

    TITLE = "Sets with every true label"
    KEPT = "{share} of the {rows} test rows have every true label in their set"
    OUTCOMES: ClassVar[tuple[str, ...]] = ("✓ All held", "✗ Some missed")

    @classmethod
    def serves(cls, plan: Plan) -> bool:
        return plan.goal == cls.GOAL and has_several_labels(plan)

    @classmethod
    def suits(cls, task: Task) -> bool:
        return isinstance(task, SeveralLabels)

    @classmethod
    def without_prediction(cls, plan: Plan) -> str:
        return "Such a row's set holds every label."

    def by_label(self, alphas: Floats) -> LabelFigures:
        if kept := self.label_summary:
            at = np.searchsorted(self.stops, alphas, side="right") - 1
            known = np.nan if self.own_alphas else 1  # They were saved for one α in all groups.
            return replace(
                kept, recall=known * kept.recall[:, at], in_sets=known * kept.in_sets[:, at]
            )
        sample, cutoffs = self.evaluation, self.cutoffs(alphas)
        table, is_true = cast(SeveralLabelSets, sample.sets).table, sample.truth >= TRUE

        def share_within(label: int, weights: Floats) -> Floats:
            own = np.flatnonzero(weights)
            within = weight_within(table[own, label], sample.groups[own], weights[own], cutoffs)
            return np.minimum(within / (weights.sum() or np.nan), 1)

        labels, tested = range(table.shape[1]), sample.weights * sample.is_test
        return LabelFigures(
            is_true.sum(axis=0) * sample.is_test,
            float(tested @ is_true.any(axis=1) / (tested.sum() or 1)),
            np.array([share_within(at, tested * is_true[:, at]) for at in labels]),
            np.array([share_within(at, sample.size_weights) for at in labels]),
        )

    def facts(self, alpha: float) -> dict[str, Any]:
        found = self.by_label(np.array([alpha]))
        columns = {"label": target_columns(self.plan), "test_rows": found.rows}
        columns |= {"test_recall": found.recall[:, 0], "in_sets": found.in_sets[:, 0]}
        labels = pd.DataFrame(columns).to_dict("records")
        return {"goal": self.GOAL, **super().facts(alpha), "labels": labels}

    def scope(self) -> str:
        return super().scope() + " No single label is promised: a rare one may be missed far more."

    def stored(self, with_rows: bool) -> Stored:
        stored = super().stored(with_rows)
        stored["rule"]["labels"] = None if with_rows else vars(self.by_label(self.stops))
        return stored

    @classmethod
    def restore(
        cls, subject: Subject, evaluation: Sample, stored: Stored, scores: Floats, groups: Ints
    ) -> Self:
        found = super().restore(subject, evaluation, stored, scores, groups)
        if (kept := stored["rule"]["labels"]) is None:
            return found
        shape = len(target_columns(subject.plan)), len(found.stops)
        tables = {name: kept[name].reshape(shape) for name in ("recall", "in_sets")}
        return replace(found, label_summary=LabelFigures(**(kept | tables)))


class Recall(EveryLabel):
    GOAL, TITLE = "recall", "Sets with most true labels"
    NEEDS = "a list of yes-or-no columns as its target"
    MEASURE = "recall"
    KEPT = "the sets of the {rows} test rows hold {share} of their true labels"
    OUTCOMES = (*EveryLabel.OUTCOMES, "No true label")

    @classmethod
    def serves(cls, plan: Plan) -> bool:
        return plan.goal == cls.GOAL

    @classmethod
    def offered(cls, offer: Offer) -> list[object]:
        return [None] if cls.suits(offer.task) else []

    @classmethod
    def concerns(cls, truth: np.ndarray) -> Bools:
        return truth.max(axis=1) >= TRUE

    @classmethod
    def counts(cls, scores: Floats) -> Bools:
        return scores != NO_LABEL

    @classmethod
    def finish(cls, subject: Subject, sets: Sets) -> RowSets:
        return replace(cast(SeveralLabelSets, sets), shares=None, by_drawn=True)

    @classmethod
    def build(cls, subject: Subject, score: str, calibration: Sample, evaluation: Sample) -> Self:
        return super().build(subject, score, cls._with_labels(calibration), evaluation)

    @classmethod
    def forecast(cls, subject: Subject, score: str, sample: Sample, count: int) -> Self:
        own = cls._with_labels(sample)
        count = round(count * own.weights.sum() / sample.weights.sum())
        return replace(super().forecast(subject, score, own, count), evaluation=sample)

    @classmethod
    def _with_labels(cls, sample: Sample) -> Sample:
        if not (own := cls.concerns(sample.truth) & (sample.weights > 0)).any():
            raise InputError("None of the rows to calibrate on has a true label. Add rows.")
        return sample.take(np.flatnonzero(own))

    def stored_scores(self, scores: Floats) -> Floats:
        return np.append(super().stored_scores(scores), scores[~self.counts(scores)])

    @classmethod
    def restore(
        cls, subject: Subject, evaluation: Sample, stored: Stored, scores: Floats, groups: Ints
    ) -> Self:
        own = cls.counts(scores)
        groups = groups[own] if len(groups) else groups
        return super().restore(subject, evaluation, stored, scores[own], groups)

    @cached_property
    def trials(self) -> Trials:
        """The estimates count every true label, which is more exact than the drawn one."""
        return _true_labels(self.evaluation)

    @cached_property
    def share_concerned(self) -> float:
        return self.by_label(self.stops[:1]).share_with_any

    def outcomes(self, alphas: Floats, rows: Ints) -> tuple[Bools, Bools]:
        concerned, kept = super().outcomes(alphas, rows)
        return concerned & self.concerns(self.evaluation.truth[rows])[:, None], kept

    def shares_kept(self, alphas: Floats, rows: Ints) -> Floats:
        return _recalls(self.evaluation.take(rows), self.cutoffs(alphas))

    def row_outcomes(self, sets: RowSets, truth: np.ndarray, cutoffs: Floats) -> Ints:
        return np.where(self.concerns(truth), super().row_outcomes(sets, truth, cutoffs), 2)

    def claim_about(self, alpha: float, new: NewRows) -> Claim:
        """The alarm needs no draw: it reads the share of each row's labels that is missed."""
        recalls = _recalls(new.sample, self.cutoffs_at(alpha)[:, None])[:, 0]
        claim = super().claim_about(alpha, new)
        return claim._replace(rows=self.concerns(new.sample.truth), missed=(1 - recalls).clip(0))

    def check(self, alpha: float, new: NewRows) -> Check:
        return super().check(alpha, replace(new, in_score_order=_may_be_sorted(new.sample)))

    def curve(self, alphas: Floats) -> pd.DataFrame:
        """The bound and the estimate also go by the names that flags give them."""
        curve = super().curve(alphas)
        return curve.assign(
            recall_lower=curve["coverage_lower"], test_recall=curve["test_coverage"]
        )

    def phrase(self) -> str:
        row = f"a row of a new {self.subject.noun}" if self.plan.unit else "a new row"
        return f"for {row} that has any labels, these sets hold on average at least {{}} of them"


def _true_labels(sample: Sample) -> Trials:
    rows, labels = np.nonzero(sample.truth >= TRUE)
    scores = cast(SeveralLabelSets, sample.sets).table[rows, labels]
    return Trials(rows, scores, 1 / np.bincount(rows)[rows])


def _may_be_sorted(sample: Sample) -> bool:
    """Whether some draw of one true label a row has its scores in order."""
    trials = _true_labels(sample)
    spans = pd.Series(trials.scores).groupby(trials.rows).agg(["min", "max"]).dropna()
    in_order = ((own["min"].cummax() <= own["max"]).all() for own in (spans, spans[::-1]))
    return len(spans) >= FEWEST_SORTED_ROWS and any(in_order)


def _recalls(sample: Sample, cutoffs: Floats) -> Floats:
    """Row × α: the share of the row's true labels that its set holds, or 0 if it has none."""
    rows, scores, shares = _true_labels(sample)
    of_row = sparse.csr_array((shares, (rows, np.arange(len(rows)))), (len(sample), len(rows)))
    return of_row @ ~(scores[:, None] > cutoffs[sample.groups[rows]])
