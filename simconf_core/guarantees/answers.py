"""With confidence 1 − δ, at least 1 − α of the answers that are given are right, for every α.

The rows that the model is sure of are answered, and the rest are passed on to a person. All of δ
goes to the ladder's bounds on accuracy.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np
import pyarrow as pa

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError, counted
from simconf_core.frames.labels import Labels
from simconf_core.guarantees.alarm import Check, watch
from simconf_core.guarantees.inputs import Offer, Subject
from simconf_core.guarantees.ladder import (
    MARGIN,
    Decision,
    Ladder,
    RankedRows,
    least_share,
    probabilities,
    ranked,
    share_among,
)
from simconf_core.guarantees.new_rows import Claim, NewRows
from simconf_core.plan import PREDICTION, Plan, trains
from simconf_core.sets import Intervals, Sets
from simconf_core.sets.base import Columns
from simconf_core.sets.rounding import KEEP_DOUBLES, LARGEST_MARGIN, SINGLE_ERROR, is_exact
from simconf_core.tasks import Task

# Of many predicted quantiles, the spread is that of the middle 80%.
_SPREAD_LEVEL = 0.4
# The multiples of the calibration rows that are tried, to say how many more it would take.
_GROWTH = 1.05 ** np.arange(1, 190)


@dataclass(frozen=True, eq=False)
class AnsweredRows(RankedRows):
    """`answers` are numbers, right within `tolerance`, or else positions among `labels`."""

    answers: np.ndarray
    labels: tuple[object, ...]
    tolerance: float
    KIND, ROWS = "answers", ("confidence", "sizes", "answers")
    UNCERTAIN = "Passed on"

    @property
    def prediction(self) -> np.ndarray:
        return self.answers

    def right(self, truth: np.ndarray, surely: bool = False) -> Bools:
        if self.labels:
            return self.answers == truth
        error, pair = np.abs(truth - self.answers), np.array([truth, self.answers])
        margin = np.minimum(
            MARGIN * np.abs(pair).max(axis=0), LARGEST_MARGIN * self.tolerance or np.inf
        )
        if not surely:
            return error <= self.tolerance + margin
        # An error that equals the tolerance stays right only if rounding changes neither number.
        return error <= self.tolerance - np.where(is_exact(pair).all(axis=0), 0, margin)

    def columns(self, cutoffs: Floats) -> Columns:
        answered = self.chosen(cutoffs[:, 0])
        if self.labels:
            answer = pa.array(self.labels).take(pa.array(self.answers, mask=~answered))
            return {"answer": answer, "answered": answered}
        return {"answer": np.where(answered, self.answers, np.nan), "answered": answered}

    def uncertain(self, cutoffs: Floats) -> Bools:
        return ~self.chosen(cutoffs[:, 0])

    def details(self, cutoffs: Floats) -> Columns:
        if not self.labels:
            return {"point_prediction": self.answers, "spread": -self.confidence}
        top = pa.array(self.labels).take(pa.array(self.answers, mask=self.without_prediction))
        return {"top_label": top, "top_probability": self.confidence}


class Answering(Decision):
    """What answers share, whether they are certified all together or for each label."""

    GOAL, TITLE, RESULTS, SIZE = "answer", "Answer or pass on", "answers", "answered"
    USE = "top class"
    USES_BAND = False
    MEASURE = "accuracy"
    KEPT = "{share} of the {rows} answers on test rows are right"
    CERTIFIED = ("accuracy",)
    OUTCOMES = (
        "✓ Answered, and right",
        "✗ Answered, but wrong",
        "Passed on, though the model was right",
        "Passed on, and the model was wrong",
    )
    COSTS: ClassVar = {"A wrong answer": (1,), "A review": (2, 3)}
    ALPHA_TITLE = "α, the share of answers allowed to be wrong"
    SLIDER_ENDS = ("surer, fewer answers", "more answers, more wrong")
    OUT_OF_REACH = "This accuracy cannot be certified, so no row is answered."

    @classmethod
    def suits(cls, task: Task) -> bool:
        return task.predicts_one

    @classmethod
    def options(cls, task: Task) -> tuple[str, ...]:
        return () if task.has_classes else ("tolerance",)

    @classmethod
    def scores(cls, task: Task) -> tuple[str, ...]:
        return ("lac",) if task.has_classes else ("normalized", "dcp")

    @classmethod
    def allowed_scores(cls, task: Task) -> tuple[str, ...]:
        return cls.scores(task) if task.has_classes else (*cls.scores(task), "cqr")

    @classmethod
    def check_plan(cls, plan: Plan, task: Task) -> None:
        super().check_plan(plan, task)
        if plan.band != "tight" or plan.one_sided:
            raise InputError("The goal 'answer' uses no band. Leave band and one_sided out.")
        if not task.has_classes and plan.tolerance is None:
            raise InputError("Say how close a number must be to count as right (tolerance).")

    @classmethod
    def settle(cls, plan: Plan, labels: Labels, supplied: str | None) -> tuple[Plan, list[str]]:
        has_spread = supplied in ("spread", "quantiles") if supplied else trains(plan)
        if not (labels or has_spread):
            raise InputError(
                "To answer only the surest rows, simconf must know which those are. Supply a "
                "spread or two quantiles for each row (predictions), or let it train a model."
            )
        if supplied == "quantiles":
            return plan, ["The answer is the middle of the two quantiles."]
        return plan, []

    @classmethod
    def without_prediction(cls, plan: Plan) -> str:
        return "Such a row is passed on."

    @classmethod
    def finish(cls, subject: Subject, sets: Sets) -> AnsweredRows:
        if isinstance(sets, Intervals):
            return _ranked_by_spread(sets, subject.plan.tolerance or 0.0)
        shares = probabilities(subject, sets)
        most = np.fmax.reduce(shares, axis=1)  # Some classes may have no known share.
        top = (shares >= most[:, None] * (1 - subject.tie_tolerance)).argmax(axis=1)
        return AnsweredRows(most, most, top, subject.labels.values, 0.0)

    @classmethod
    def steady_columns(cls, task: Task) -> tuple[str, ...]:
        return ("top_label", "top_probability", "point_prediction", "spread")

    @classmethod
    def offered(cls, offer: Offer) -> Sequence[object]:
        can_be_right = offer.task.has_classes or offer.plan.tolerance is not None
        return [None] if can_be_right and offer.has_confidence else []

    @classmethod
    def groupings(cls, offer: Offer, columns: Sequence[str]) -> Sequence[str]:
        return [PREDICTION] if offer.task.has_classes else []

    def tested(self, chosen: Floats, hit: Floats, right: Floats) -> dict[str, Floats]:
        return {"accuracy": share_among(hit, chosen)}

    def outcomes(self, alphas: Floats, rows: Ints) -> tuple[Bools, Bools]:
        answered = self.chosen_rows(alphas, rows)
        right = ranked(self.evaluation).right(self.evaluation.truth)[rows, None]
        return answered, answered & right


class Answers(Answering, Ladder):
    @classmethod
    def serves(cls, plan: Plan) -> bool:
        return plan.goal == cls.GOAL and plan.by != PREDICTION

    def pick(self, alphas: Floats) -> Ints:
        """The lowest rung that is accurate enough."""
        best_below = np.maximum.accumulate(self.bounds[::-1])
        return len(self.rungs) - 1 - np.searchsorted(best_below, 1 - alphas)

    def uncertified(self, alphas: Floats) -> int:
        return int(np.count_nonzero(self.pick(alphas) < 0))

    def certified(self, alphas: Floats) -> dict[str, Floats]:
        return {"accuracy_lower": self.at(self.bounds, alphas)}

    def check(self, alpha: float, new: NewRows) -> Check:
        rows = ranked(new.sample)
        answered, wrong = rows.chosen(self.cutoffs_at(alpha)[0]), ~rows.right(new.sample.truth)
        bound = self.bound_at(self.bounds, alpha)
        return watch([Claim("accuracy", answered, wrong, bound)], new)

    def sentence(self, alpha: float, confidence: float) -> list[str]:
        if (rung := self.pick(np.array([alpha]))[0]) < 0:
            wanted = wording.plain_percent(1 - alpha)
            return [f"An accuracy of {wanted} cannot be certified, so every row goes to a person."]
        tolerance = self.plan.tolerance
        within = "" if tolerance is None else f" to within {tolerance:.12g}"
        share = wording.rough_percent(self.chosen_share[rung])
        rest = f"About {share} of rows get one; the rest go to a person."
        if self.cuts[rung] == -np.inf:
            rest = "Every row gets one."
        return [
            f"{self.opening(confidence)} at least ",
            self.certain(self.bounds[rung]),
            f" of the answers given are right{within}. {rest}",
        ]

    def shortfall(self, alpha: float) -> Iterator[str]:
        if not self.uncertified(np.array([alpha])):
            return
        rows, noun = int(self.rows[-1]), self.subject.noun
        grown = least_share(np.outer(_GROWTH, self.hits), np.outer(_GROWTH, self.rows), self.risk)
        if (enough := grown.max(axis=1) >= 1 - alpha).any():
            more = wording.round_count(rows * (_GROWTH[enough.argmax()] - 1))
            remedy = (
                f"If the surest answers stay as accurate, it takes about {more:,} more "
                f"calibration {noun}s."
            )
        else:
            best = (self.hits / np.maximum(self.rows, 1)).max()
            fewest = self.rows[self.rows > 0].min() / rows
            remedy = (
                f"More rows would hardly help: the surest answers that can be told apart, "
                f"{wording.rough_percent(fewest)} of all or more, are right only about {best:.0%} "
                "of the time. It takes a better model."
            )
        yield (
            f"{counted(rows, f'calibration {noun}')} cannot certify an accuracy of "
            f"{wording.plain_percent(1 - alpha)}, so at α = {alpha:g} no row is answered. The most "
            f"that they certify is {self.certain(self.bounds.max())}. {remedy}"
        )

    def findings(self, calibration_scores: Floats) -> Iterator[str]:
        rows, truth = cast(AnsweredRows, self.evaluation.sets), self.evaluation.truth
        if rows.labels:
            return
        surely_right = rows.right(truth, surely=True)
        if (on_the_edge := (rows.right(truth) & ~surely_right).mean()) > 0.01:
            yield (
                f"In {on_the_edge:.0%} of rows the error equals the tolerance. Rounding can tip "
                "those either way, so the certificate counts them as wrong. To count them as "
                "right, make the tolerance slightly larger."
            )
        room = rows.tolerance - np.abs(truth - rows.answers)
        fragile = surely_right & (room < SINGLE_ERROR * np.abs(truth))
        if (fragile & ~is_exact(truth)).mean() > 0.01:
            yield KEEP_DOUBLES


def _ranked_by_spread(sets: Intervals, tolerance: float) -> AnsweredRows:
    if sets.is_point:
        spread = sizes = np.where(sets.without_prediction, np.nan, sets.spread)
    else:
        level = min(int(np.searchsorted(sets.levels, _SPREAD_LEVEL)), len(sets.levels) - 1)
        low, high = sets.low[:, level], sets.high[:, level]
        spread = high - low
        sizes = np.minimum(np.maximum(high, -low), LARGEST_MARGIN / MARGIN * spread)
    return AnsweredRows(-spread, sizes, sets.centre, (), tolerance)
