"""Answer the rows that the model is sure of, and pass the rest on to a person."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pyarrow as pa

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.ladder import least_share
from simconf_core.errors import InputError, counted
from simconf_core.sets import Intervals, LabelSets
from simconf_core.sets.rounding import KEEP_DOUBLES, LARGEST_MARGIN, SINGLE_ERROR, is_exact
from simconf_core.tasks.classification import Classification
from simconf_core.tasks.decision import MARGIN, Decision, Ladder, Ranked, probabilities
from simconf_core.tasks.regression import Regression
from simconf_core.tasks.rule import Watch

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
    from simconf_core.plan import Plan
    from simconf_core.planning import Setup

# Of many predicted quantiles, the spread is that of the middle 80%.
_SPREAD_LEVEL = 0.4
_GROWTH = 1.05 ** np.arange(1, 190)


@dataclass(frozen=True, eq=False)
class Answers(Ranked):
    """`answers` are numbers, right within `tolerance`, or else positions among `labels`."""

    answers: np.ndarray
    labels: tuple[Any, ...]
    tolerance: float
    KIND, ROWS = "answers", ("confidence", "sizes", "answers")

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

    def columns(self, cutoffs: Floats) -> dict[str, Any]:
        answered = self.chosen(cutoffs[:, 0])
        if self.labels:
            answer = pa.array(self.labels).take(pa.array(self.answers, mask=~answered))
            return {"answer": answer, "answered": answered}
        return {"answer": np.where(answered, self.answers, np.nan), "answered": answered}


class AnswerLadder(Ladder):
    RISK = 1.0

    def pick(self, alphas: Floats) -> Ints:
        """The lowest rung that is accurate enough."""
        best_below = np.maximum.accumulate(self.bounds[::-1])
        return len(self.rungs) - 1 - np.searchsorted(best_below, 1 - alphas)

    def uncertified(self, alphas: Floats) -> int:
        return int(np.count_nonzero(self.pick(alphas) < 0))

    def table(self, alphas: Floats, tested: bool) -> dict[str, Floats]:
        return {
            "accuracy_lower": self.at(self.bounds, alphas),
            "answered": self.at(self.chosen_share, alphas, 0),
            "test_accuracy": self.at(self.right_among_chosen(tested), alphas),
        }

    def sentence(self, analysis: Analysis, alpha: float) -> list[str]:
        if (rung := self.pick(np.array([alpha]))[0]) < 0:
            wanted = wording.plain_percent(1 - alpha)
            return [f"An accuracy of {wanted} cannot be certified, so every row goes to a person."]
        tolerance = self.plan.tolerance
        within = "" if tolerance is None else f" to within {tolerance:.12g}"
        share = wording.rough_percent(self.chosen_share[rung])
        rest = f"About {share} of rows get one; the rest go to a person."
        return [
            f"{self.opening(analysis)} at least ",
            self.certain(self.bounds[rung]),
            f" of the answers given are right{within}. "
            + ("Every row gets one." if self.cuts[rung] == -np.inf else rest),
        ]

    def shortfall(self, analysis: Analysis, alpha: float) -> Iterator[str]:
        if not self.uncertified(np.array([alpha])):
            return
        rows, draw = int(self.rows[-1]), analysis.setup.draw
        grown = least_share(np.outer(_GROWTH, self.hits), np.outer(_GROWTH, self.rows), self.risk)
        if (enough := grown.max(axis=1) >= 1 - alpha).any():
            more = wording.round_count(rows * (_GROWTH[enough.argmax()] - 1))
            remedy = (
                f"If the surest answers stay as accurate, it takes about {more:,} more "
                f"calibration {draw}s."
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
            f"{counted(rows, f'calibration {draw}')} cannot certify an accuracy of "
            f"{wording.plain_percent(1 - alpha)}, so at α = {alpha:g} no row is answered. The most "
            f"that they certify is {self.certain(self.bounds.max())}. {remedy}"
        )

    def watched(self, alpha: float, sets: Answers, truth: np.ndarray, groups: Ints) -> list[Watch]:
        answered = sets.chosen(self.cutoffs_at(alpha)[0])
        return [Watch("accuracy", answered, ~sets.right(truth), self.at(self.bounds, alpha))]


class Answer(Decision):
    goal, goal_title, ladder = "answer", "Answer or pass on", AnswerLadder
    certified, action = ("accuracy",), "answered"
    outcomes = (
        "✓ Answered, and right",
        "✗ Answered, but wrong",
        "Passed on, though the model was right",
        "Passed on, and the model was wrong",
    )
    costs: ClassVar = {"A wrong answer": (1,), "A review": (2, 3)}
    alpha_title = "α, the share of answers allowed to be wrong"
    slider_ends = ("surer, fewer answers", "more answers, more wrong")
    too_ambitious = "This accuracy cannot be certified, so no row is answered."

    def faults(self, plan: Plan) -> dict[str, bool]:
        message = "The goal 'answer' uses no band. Leave band and one_sided out."
        return super().faults(plan) | {message: plan.band != "tight" or plan.one_sided}

    def blind_outcome(self, plan: Plan) -> str:
        return "Such a row is passed on."


class AnswerLabels(Answer, Classification):
    scores, steady_columns = ("lac",), ("top_label", "top_probability")

    def finish(self, setup: Setup, sets: LabelSets) -> Answers:
        shares, _ = probabilities(setup, sets)
        most = np.fmax.reduce(shares, axis=1)  # Some classes may have no known share.
        top = (shares >= most[:, None] * (1 - setup.conventions.tie_tolerance)).argmax(axis=1)
        return Answers(most, most, top, sets.labels, 0.0)

    def details(self, sets: Any, cutoffs: Floats) -> dict[str, Any]:
        top = pa.array(sets.labels).take(pa.array(sets.answers, mask=sets.without_prediction))
        return {"top_label": top, "top_probability": sets.confidence}


class AnswerNumbers(Answer, Regression):
    scores = ("normalized", "dcp")
    named_scores, options, steady_columns = ("cqr",), ("tolerance",), ("point_prediction", "spread")

    def faults(self, plan: Plan) -> dict[str, bool]:
        message = "Say how close a number must be to count as right (tolerance)."
        return super().faults(plan) | {message: plan.tolerance is None}

    def settle(self, setup: Setup) -> Setup:
        kind = setup.supplied.kind if setup.supplied else None
        if kind == "point" or not (kind or setup.trains):
            raise InputError(
                "To answer only the surest rows, simconf must know which those are. Supply a "
                "spread or two quantiles for each row (predictions), or let it train a model."
            )
        middle = ["The answer is the middle of the two quantiles."] * (kind == "quantiles")
        return replace(setup, notes=(*setup.notes, *middle))

    def finish(self, setup: Setup, sets: Intervals) -> Answers:
        if sets.low is sets.high:
            spread = sizes = np.where(sets.without_prediction, np.nan, sets.spread)
        else:
            level = min(int(np.searchsorted(sets.levels, _SPREAD_LEVEL)), len(sets.levels) - 1)
            low, high = sets.low[:, level], sets.high[:, level]
            spread = high - low
            sizes = np.minimum(np.maximum(high, -low), LARGEST_MARGIN / MARGIN * spread)
        return Answers(-spread, sizes, sets.centre, (), setup.plan.tolerance or 0.0)

    def details(self, sets: Any, cutoffs: Floats) -> dict[str, Any]:
        return {"point_prediction": sets.answers, "spread": -sets.confidence}

    def cautions(self, analysis: Analysis) -> Iterator[str]:
        sets: Any = analysis.shown
        edge = sets.right(analysis.shown_truth) & ~sets.right(analysis.shown_truth, surely=True)
        message = (
            f"In {edge.mean():.0%} of rows the error equals the tolerance. Rounding can tip those "
            "either way, so the certificate counts them as wrong. To count them as right, make "
            "the tolerance slightly larger."
        )
        yield from [message] if edge.mean() > 0.01 else []
        truth = analysis.shown_truth
        room = sets.tolerance - np.abs(truth - sets.answers)
        fragile = sets.right(truth, surely=True) & (room < SINGLE_ERROR * np.abs(truth))
        yield from [KEEP_DOUBLES] if (fragile & ~is_exact(truth)).mean() > 0.01 else []
