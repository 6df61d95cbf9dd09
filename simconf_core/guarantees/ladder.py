"""What answers and flags share: act on a row if the model is confident enough of it.

The share that is right among the most confident rows need not rise with the confidence, so no band
for a CDF covers it. Instead only a ladder of thresholds is on offer, at ranks that are fixed
beforehand. The rows above each are independent draws, so a binomial bound at δ / rungs holds at all
of them at once.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError
from simconf_core.guarantees.base import Guarantee, Stored, check_no_gaps
from simconf_core.guarantees.inputs import Sample, Subject
from simconf_core.plan import Plan
from simconf_core.sets import LabelSets, Sets, rounding
from simconf_core.sets.base import RowSets
from simconf_core.tasks import Task

RUNGS = 60
# Not 1e-6, which would put the cut on a probability that was rounded to six places.
MARGIN = 1.5e-6
_STORED = ("rungs", "cuts", "rows", "hits", "chosen_share", "right_share")


def rung_ranks(n: int) -> Ints:
    """How many rows each rung lets through at most. They lie closer at the confident end."""
    steps = np.arange(1, RUNGS + 1)
    return np.unique(-(-n * steps**2 // RUNGS**2))


def least_share(hits: np.ndarray, rows: np.ndarray, risk: float) -> Floats:
    """Clopper and Pearson's lower bound, which fails with a chance of at most `risk`."""
    return np.where(hits > 0, betaincinv(hits, rows - hits + 1, risk), 0.0)


@dataclass(frozen=True, eq=False)
class RankedRows(RowSets):
    """`sizes` has the size of the numbers that each confidence came from, for its rounding."""

    confidence: Floats
    sizes: Floats

    @property
    def without_prediction(self) -> Bools:
        return np.isnan(self.confidence)

    def scores(self, truth: np.ndarray) -> Floats:
        return self.confidence

    def chosen(self, cutoffs: Floats) -> Bools:
        return self.confidence > cutoffs

    @abstractmethod
    def right(self, truth: np.ndarray, surely: bool = False) -> Bools:
        """Whether acting on each row is right. With `surely`, however it is rounded."""


def ranked(sample: Sample) -> RankedRows:
    assert isinstance(sample.sets, RankedRows)
    return sample.sets


@dataclass(frozen=True, eq=False)
class Ladder(Guarantee):
    """The only thresholds on offer, from the most confident down to −∞."""

    rungs: Floats
    cuts: Floats
    # Calibration rows above each cut, and the right ones among them.
    rows: Ints
    hits: Ints
    # Estimates: the share of all rows that is above each cut, and that is also right.
    chosen_share: Floats
    right_share: Floats
    # For comparison only: each bound as if its threshold had been fixed beforehand.
    each_alone: bool = False

    GIVES_SETS = False
    # The share of δ that bounds how many of the chosen rows are right.
    RISK: ClassVar[float]
    # The measures in the curve that have a certified bound.
    CERTIFIED: ClassVar[tuple[str, ...]]
    # Words for a row that is chosen and right, chosen and wrong, left and right, left and wrong.
    OUTCOMES: ClassVar[tuple[str, str, str, str]]
    # The outcomes at which each cost falls due.
    COSTS: ClassVar[dict[str, tuple[int, ...]]]
    # Words for the slider, and for an α that is out of reach.
    ALPHA_TITLE: ClassVar[str]
    SLIDER_ENDS: ClassVar[tuple[str, str]]
    OUT_OF_REACH: ClassVar[str]

    @classmethod
    def check_plan(cls, plan: Plan, task: Task) -> None:
        goal = f"The goal {plan.goal!r}"
        if plan.time is not None:
            raise InputError(
                f"{goal} cannot be combined with time: its bounds need rows that are drawn alike, "
                "and only the coverage of sets can be tracked. Leave one out."
            )
        if plan.by is not None:
            raise InputError(
                f"{goal} is certified over all rows, not by group. Leave by out, or analyse each "
                "group on its own."
            )
        if plan.allow_empty:
            raise InputError(f"{goal} gives no sets, so leave allow_empty out.")

    @classmethod
    def build(cls, subject: Subject, score: str, calibration: Sample, evaluation: Sample) -> Self:
        rows, others = ranked(calibration), ranked(evaluation)
        order = np.argsort(-rows.confidence, kind="stable")
        ranks = rung_ranks(len(rows))[:-1]
        rungs = rows.confidence[order][ranks]
        # From the rows at or below a rung alone, so that those above it stay independent draws.
        reach = np.maximum.accumulate(rows.sizes[order][::-1])[::-1][ranks]
        cuts = np.append(rungs + MARGIN * reach, -np.inf)
        weights = evaluation.weights / evaluation.weights.sum()
        return cls(
            subject,
            evaluation,
            np.append(rungs, -np.inf),
            cuts,
            _sum_above(rows.confidence, np.ones(len(rows), dtype=int), cuts),
            _sum_above(rows.confidence, rows.right(calibration.truth, surely=True), cuts),
            _sum_above(others.confidence, weights, cuts),
            _sum_above(others.confidence, weights * others.right(evaluation.truth), cuts),
        )

    @property
    def risk(self) -> float:
        return self.RISK * self.plan.delta / (1 if self.each_alone else len(self.rungs))

    @cached_property
    def bounds(self) -> Floats:
        """For each rung, the least share of the chosen rows that is right."""
        return least_share(self.hits, self.rows, self.risk)

    @abstractmethod
    def pick(self, alphas: Floats) -> Ints:
        """The rung for each α, or −1 for none."""

    def at(self, values: np.ndarray, alphas: Floats, none: float = np.nan) -> Floats:
        """For each α, the value of its rung."""
        return np.append(values, none)[self.pick(alphas)]

    def bound_at(self, values: Floats, alpha: float) -> float:
        return self.at(values, np.array([alpha]))[0]

    def thresholds(self, alphas: Floats) -> Floats:
        return np.tile(self.at(self.rungs, alphas, np.inf), (2, 1))

    def cutoffs(self, alphas: Floats) -> Floats:
        return np.tile(self.at(self.cuts, alphas, np.inf), (2, 1))

    @abstractmethod
    def measures(self, alphas: Floats, tested: bool) -> dict[str, Floats]:
        """The curve's own columns. Only `tested` rows can say how many are right."""

    def curve(self, alphas: Floats) -> pd.DataFrame:
        own = self.measures(alphas, self.evaluation.is_test)
        return pd.DataFrame({"alpha": alphas, "threshold": self.thresholds(alphas)[0], **own})

    def right_among_chosen(self, tested: bool) -> Floats:
        chosen = np.where(tested & (self.chosen_share > 0), self.chosen_share, np.nan)
        return self.right_share / chosen

    def facts(self, alpha: float) -> dict[str, Any]:
        point = self.curve(np.array([alpha])).iloc[0].drop("alpha")
        cutoff = self.cutoffs_at(alpha)[0]
        return {"goal": self.plan.goal, "n": self.rows[-1], "cutoff": cutoff, **point}

    def opening(self, confidence: float) -> str:
        words = f"With {wording.plain_percent(confidence)} confidence"
        if self.plan.unit:
            words += f" and for a row of a new {self.subject.noun}"
        if self.subject.lacks_predictions:
            words += " and among rows that have a prediction"
        return f"{words},"

    def certain(self, share: float) -> str:
        return wording.floor_percent(share, wording.percent_decimals(self.plan.alpha_range))

    def scope(self) -> str:
        return (
            "The guarantee holds for every α in the range at once, so α may be picked after "
            "looking. It is about new rows on average, drawn like the calibration rows: not about "
            "one row, nor one class. Every other figure is an estimate."
            + wording.unit_scope(self.plan.unit and self.subject.noun)
        )

    def has_moved(self, fresh: Floats, saved: Floats) -> bool:
        return not np.isclose(fresh, saved, rtol=rounding.MARGIN / 100, atol=0).all()

    def stored(self, with_rows: bool) -> Stored:
        return {"rule": {name: getattr(self, name) for name in _STORED}}

    @classmethod
    def restore(
        cls, subject: Subject, evaluation: Sample, stored: Stored, scores: Floats, groups: Ints
    ) -> Self:
        check_no_gaps(rule := stored["rule"])
        found = cls(subject, evaluation, **{name: rule[name] for name in _STORED})
        fits = {array.shape for array in rule.values()} == {rung_ranks(len(scores)).shape}
        in_order = fits and ((found.hits >= 0) & (found.hits <= found.rows)).all()
        if not in_order or found.rows[-1] != len(scores):
            raise ValueError("its thresholds do not fit together")
        return found


def probabilities(subject: Subject, sets: Sets) -> Floats:
    """Row × class, with NaN in the rows that have no prediction."""
    if not isinstance(sets, LabelSets) or sets.shares is None:
        raise InputError(f"The goal {subject.plan.goal!r} needs the probabilities of the classes.")
    return np.where(sets.without_prediction[:, None], np.nan, sets.shares.clip(0, 1))


def _sum_above(confidence: Floats, weights: np.ndarray, cuts: Floats) -> np.ndarray:
    order = np.argsort(-confidence)
    return np.append(0, weights[order].cumsum())[np.searchsorted(-confidence[order], -cuts)]
