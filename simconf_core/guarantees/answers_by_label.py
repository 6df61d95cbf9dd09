"""With confidence 1 − δ, each label's answers are right 1 − α of the time, for every α.

The rows are grouped by the label that the model would answer, which depends on their inputs alone,
and each group gets the ladder of `answers.py`. Given their sizes the groups are independent, so
each has the level (1 − δ)^(1/groups).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Floats, Ints
from simconf_core.errors import InputError, quoted
from simconf_core.guarantees.alarm import Check, watch
from simconf_core.guarantees.answers import Answering, Answers
from simconf_core.guarantees.base import Stored
from simconf_core.guarantees.groups import Groups
from simconf_core.guarantees.inputs import Sample, Subject
from simconf_core.guarantees.ladder import ranked
from simconf_core.guarantees.new_rows import Claim, NewRows
from simconf_core.plan import PREDICTION, Plan, delta_of_each
from simconf_core.tasks import Task


@dataclass(frozen=True, eq=False)
class AnswersByLabel(Answering):
    # One for each label, or None for a label that no calibration row would be given.
    ladders: tuple[Answers | None, ...]
    # Estimates: the share of all rows in each group, with each unit and with each row weighing 1.
    shares: Floats

    @classmethod
    def serves(cls, plan: Plan) -> bool:
        return plan.goal == cls.GOAL and plan.by == PREDICTION

    @classmethod
    def check_plan(cls, plan: Plan, task: Task) -> None:
        super().check_plan(replace(plan, by=None), task)
        if not task.has_classes:
            raise InputError("Only answers that are labels can be certified each. Leave by out.")

    @classmethod
    def build(cls, subject: Subject, score: str, calibration: Sample, evaluation: Sample) -> Self:
        labels = range(len(subject.groups))
        parts = [_of_label(calibration, at) for at in labels]
        each = _subject_of_each(subject, sum(len(part) > 0 for part in parts))
        ladders = tuple(
            Answers.build(each, score, part, _of_label(evaluation, at)) if len(part) else None
            for at, part in enumerate(parts)
        )
        shares = [
            np.bincount(evaluation.groups, weights, len(labels)) / weights.sum()
            for weights in (evaluation.weights, np.ones(len(evaluation)))
        ]
        return cls(subject, evaluation, ladders, np.array(shares))

    def _each(self, alphas: Floats) -> Iterator[tuple[int, Answers, Floats]]:
        """Each label that has a ladder, with the α that it is held to."""
        for at, ladder in enumerate(self.ladders):
            if ladder:
                yield at, ladder, self.alphas_of(at, alphas)

    def thresholds(self, alphas: Floats) -> Floats:
        table = np.full((len(self.groups) + 1, len(alphas)), np.inf)
        for at, ladder, own in self._each(alphas):
            table[at] = ladder.thresholds(own)[0]
        return table

    def cutoffs(self, alphas: Floats) -> Floats:
        table = np.full((len(self.groups) + 1, len(alphas)), np.inf)
        for at, ladder, own in self._each(alphas):
            table[at] = ladder.cutoffs(own)[0]
        return table

    def uncertified(self, alphas: Floats) -> int:
        return int(np.count_nonzero((self.thresholds(alphas) == np.inf).all(axis=0)))

    def bounds(self, alphas: Floats) -> Floats:
        """Label × α: the certified accuracy, or NaN where the label is never answered."""
        table = np.full((len(self.groups), len(alphas)), np.nan)
        for at, ladder, own in self._each(alphas):
            table[at] = ladder.at(ladder.bounds, own)
        return table

    def outcome_shares(self, alphas: Floats, by_row: bool = False) -> Floats:
        shares = self.shares[int(by_row)]
        parts = (shares[at] * own.outcome_shares(a, by_row) for at, own, a in self._each(alphas))
        return sum(parts, np.zeros((3, len(alphas))))

    def curve(self, alphas: Floats) -> pd.DataFrame:
        """The threshold is the highest over the labels, and the bound the lowest."""
        return pd.DataFrame(
            {
                "alpha": alphas,
                "threshold": self.thresholds(alphas)[:-1].max(axis=0),
                "accuracy_lower": np.fmin.reduce(self.bounds(alphas), axis=0),
                **self.estimates(alphas),
            }
        )

    def lower_at(self, alpha: float) -> Floats:
        return self.bounds(np.array([alpha]))[:, 0]

    def facts(self, alpha: float) -> dict[str, Any]:
        alphas = np.array([alpha])
        curves = {at: ladder.curve(own).iloc[0] for at, ladder, own in self._each(alphas)}
        names, cutoffs = ("accuracy_lower", "test_accuracy"), self.cutoffs_at(alpha)
        groups = [
            {
                "group": label,
                "alpha": self.alphas_of(at, alphas)[0],
                "n": ladder.rows[-1] if ladder else 0,
                "threshold": curves[at]["threshold"] if ladder else np.inf,
                "cutoff": cutoffs[at],
                "answered": self.shares[0, at] * curves[at]["answered"] if ladder else 0.0,
                **{name: curves[at][name] if ladder else np.nan for name in names},
            }
            for at, (label, ladder) in enumerate(
                zip(self.groups.labels.values, self.ladders, strict=True)
            )
        ]
        return {
            "goal": self.plan.goal,
            "n": sum(group["n"] for group in groups),
            **self.curve(alphas).iloc[0].drop("alpha"),
            "threshold": None,
            "cutoff": None,
            "groups": groups,
        }

    def sentence(self, alpha: float, confidence: float) -> list[str]:
        bounds = self.lower_at(alpha)
        if np.isnan(bounds).all():
            wanted = wording.plain_percent(1 - alpha)
            return [f"An accuracy of {wanted} cannot be certified, so every row goes to a person."]
        share = wording.rough_percent(self.outcome_shares(np.array([alpha]))[0, 0])
        return [
            f"{self.opening(confidence)} each label that is given as an answer is right at least ",
            self.certain(float(np.nanmin(bounds))),
            f" of the time.{self.each_own_bound(bounds)} About {share} of rows get an answer; the "
            "rest go to a person.",
        ]

    def scope(self) -> str:
        return super().scope().replace("nor one class", "nor one true class")

    def shortfall(self, alpha: float) -> Iterator[str]:
        never = np.array(self.groups.names)[np.isnan(self.lower_at(alpha))]
        if len(never):
            yield (
                f"The calibration {self.subject.noun}s cannot certify the accuracy that is asked "
                f"of the answer {quoted(never)}, so it is never given. Allow it a larger α."
            )

    def check(self, alpha: float, new: NewRows) -> Check:
        rows, groups, bounds = ranked(new.sample), new.sample.groups, self.lower_at(alpha)
        answered, wrong = rows.chosen(self.cutoffs_at(alpha)[groups]), ~rows.right(new.sample.truth)
        given = np.flatnonzero(~np.isnan(bounds))
        each = [
            Claim(
                f"accuracy of {quoted([self.groups.names[at]])}",
                answered & (groups == at),
                wrong,
                bounds[at],
                0.5 / len(given),
            )
            for at in given
        ]
        return watch([Claim("accuracy", answered, wrong, np.fmin.reduce(bounds), 0.5), *each], new)

    def stored(self, with_rows: bool) -> Stored:
        ladders = [own.stored(with_rows)["rule"] if own else None for own in self.ladders]
        return {"rule": {"ladders": ladders, "shares": self.shares}}

    @classmethod
    def restore(
        cls, subject: Subject, evaluation: Sample, stored: Stored, scores: Floats, groups: Ints
    ) -> Self:
        rules, shares = stored["rule"]["ladders"], stored["rule"]["shares"]
        sizes = [int(rule["rows"][-1]) if rule else 0 for rule in rules]
        if sum(sizes) != len(scores) or shares.shape != (2, len(subject.groups)):
            raise ValueError("its groups do not fit together")
        each = _subject_of_each(subject, int(np.count_nonzero(sizes)))
        ladders = tuple(
            Answers.restore(each, _of_label(evaluation, at), {"rule": rule}, scores[:size], groups)
            if rule
            else None
            for at, (rule, size) in enumerate(zip(rules, sizes, strict=True))
        )
        return cls(subject, evaluation, ladders, shares)


def _of_label(sample: Sample, label: int) -> Sample:
    return sample.take(np.flatnonzero(sample.groups == label))


def _subject_of_each(subject: Subject, groups: int) -> Subject:
    plan = replace(subject.plan, by=None, delta=delta_of_each(subject.plan.delta, groups))
    return replace(subject, plan=plan, groups=Groups())
