"""What answers and flags share: act on a row if the model is confident enough of it.

The share that is right among the most confident rows need not rise with the confidence, so no band
for a CDF covers it. Instead only a ladder of thresholds is on offer, at ranks that are fixed
beforehand. The rows above each are independent draws, so a binomial bound at δ / rungs holds at all
of them at once.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError
from simconf_core.guarantees.base import Guarantee, Stored, check_no_gaps
from simconf_core.guarantees.inputs import Offer, Sample, Subject
from simconf_core.plan import Plan
from simconf_core.sets import LabelSets, Sets, rounding
from simconf_core.sets.base import RowSets
from simconf_core.tasks import Task

RUNGS = 60
# Not 1e-6, which would put the cut on a probability that was rounded to six places.
MARGIN = 1.5e-6
_STORED = ("rungs", "cuts", "rows", "hits", "chosen_share", "right_share")
# A figure by row that is this much lower than by unit gets a warning.
LEAST_GAP = 0.05


def rung_ranks(n: int) -> Ints:
    """How many rows each rung lets through at most. They lie closer at the confident end."""
    steps = np.arange(1, RUNGS + 1)
    return np.unique(-(-n * steps**2 // RUNGS**2))


def least_share(hits: np.ndarray, rows: np.ndarray, risk: float) -> Floats:
    """Clopper and Pearson's lower bound, which fails with a chance of at most `risk`."""
    return np.where(hits > 0, betaincinv(hits, rows - hits + 1, risk), 0.0)


def share_limits(hits: np.ndarray, rows: np.ndarray, risk: float) -> Floats:
    """That bound and the upper one, each with this risk."""
    return np.array([least_share(hits, rows, risk), 1 - least_share(rows - hits, rows, risk)])


class Expected(NamedTuple):
    """The share of new rows that should be chosen, its limits, and what to say if it is not."""

    share: float
    low: float
    high: float
    reason: str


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

    def sizes_at(self, cutoffs: Floats) -> Floats:
        return self.chosen(cutoffs[:, 0]).astype(float)

    @abstractmethod
    def right(self, truth: np.ndarray, surely: bool = False) -> Bools:
        """Whether acting on each row is right. With `surely`, however it is rounded."""


def ranked(sample: Sample) -> RankedRows:
    assert isinstance(sample.sets, RankedRows)
    return sample.sets


class Decision(Guarantee):
    """Rows above a cut-off are acted on."""

    GIVES_SETS = False
    # The measures in the curve that have a certified bound.
    CERTIFIED: ClassVar[tuple[str, ...]]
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
    def groupings(cls, offer: Offer, columns: Sequence[str]) -> Sequence[str]:
        return []

    @abstractmethod
    def outcome_shares(self, alphas: Floats, by_row: bool = False) -> Floats:
        """For each α, the shares of rows that are chosen, chosen and right, and right.

        Each unit weighs 1, or with `by_row` each row does.
        """

    @abstractmethod
    def tested(self, chosen: Floats, hit: Floats, right: Floats) -> dict[str, Floats]:
        """Each certified measure, as those shares estimate it."""

    @property
    def estimated_from(self) -> str:
        """The part of the table that those shares come from."""
        return "test" if self.evaluation.is_test else "calibration"

    def estimates(self, alphas: Floats) -> dict[str, Floats]:
        """Only test rows can say how many are right."""
        shares, known = self.outcome_shares(alphas), 1 if self.evaluation.is_test else np.nan
        found = {f"test_{name}": known * own for name, own in self.tested(*shares).items()}
        if self.plan.unit:
            by_row = self.tested(*self.outcome_shares(alphas, by_row=True))
            found |= {f"test_{name}_by_row": known * own for name, own in by_row.items()}
        return {self.SIZE: shares[0], **found}

    def row_outcomes(self, sets: RowSets, truth: np.ndarray, cutoffs: Floats) -> Ints:
        """Chosen and right, chosen and wrong, left and right, or left and wrong."""
        assert isinstance(sets, RankedRows)
        return 2 * ~sets.chosen(cutoffs[:, 0]) + ~sets.right(truth)

    def chosen_rows(self, alphas: Floats, rows: Ints) -> Bools:
        """Row × α, among the evaluation rows."""
        sample = self.evaluation
        return sample.scores[rows, None] > self.cutoffs(alphas)[sample.groups[rows]]

    def cautions(self) -> Iterator[str]:
        if not (self.subject.evens_units and self.evaluation.is_test):
            return
        curve, noun, name = self.whole_curve, self.subject.noun, self.CERTIFIED[0]
        gaps = (curve[f"test_{name}"] - curve[f"test_{name}_by_row"]).fillna(0)
        if gaps.max() > LEAST_GAP:
            point = curve.iloc[gaps.argmax()]
            yield (
                f"The {noun}s with many rows fare worse. At α = {point['alpha']:g}, the test "
                f"{name} is {point[f'test_{name}']:.0%} for a row of a new {noun}, which is what "
                f"is certified, but only {point[f'test_{name}_by_row']:.0%} over all rows."
            )

    def opening(self, confidence: float) -> str:
        words = f"With {wording.plain_percent(confidence)} confidence"
        if self.plan.unit:
            words += f" and for a row of a new {self.subject.noun}"
        if self.subject.weighting:
            words += f" and with rows{self.subject.weighted_by.removeprefix(',')}"
        if self.subject.lacks_predictions:
            words += " and among rows that have a prediction"
        return f"{words},"

    def premise(self) -> str:
        """What its figures assume of new rows, if that is more than that they are drawn alike."""
        return ""

    def expected(self, alpha: float, risk: float) -> Expected | None:
        """None unless the share of rows that are chosen bears on the promise."""
        return None

    def certain(self, share: float) -> str:
        return wording.floor_percent(share, wording.percent_decimals(self.plan.alpha_range))

    def scope(self) -> str:
        return (
            "The guarantee holds for every α in the range at once, so α may be picked after "
            "looking. It is about new rows on average, drawn like the calibration rows: not about "
            "one row, nor one class. Every other figure is an estimate." + self.subject.scope
        )

    def has_moved(self, fresh: Floats, saved: Floats) -> bool:
        return not np.isclose(fresh, saved, rtol=rounding.MARGIN / 100, atol=0).all()


@dataclass(frozen=True, eq=False)
class Ladder(Decision):
    """The only thresholds on offer, from the most confident down to −∞."""

    rungs: Floats
    cuts: Floats
    # Calibration rows above each cut, and the right ones among them.
    rows: Ints
    hits: Ints
    # Estimates: the share of all rows that is above each cut, and that is also right.
    chosen_share: Floats
    right_share: Floats
    # The same two, with each row weighing 1 where the above weigh each unit so.
    row_shares: Floats
    # For comparison only: each bound as if its threshold had been fixed beforehand.
    each_alone: bool = False

    @classmethod
    def ranks(cls, subject: Subject, n: int) -> Ints:
        """They end at n, and depend on no calibration row."""
        return rung_ranks(n)

    @classmethod
    def build(cls, subject: Subject, score: str, calibration: Sample, evaluation: Sample) -> Self:
        rows = ranked(calibration)
        order = np.argsort(-rows.confidence, kind="stable")
        ranks = cls.ranks(subject, len(rows))[:-1]
        rungs = rows.confidence[order][ranks]
        # From the rows at or below a rung alone, so that those above it stay independent draws.
        reach = np.maximum.accumulate(rows.sizes[order][::-1])[::-1][ranks]
        cuts = np.append(rungs + MARGIN * reach, -np.inf)
        chosen_share, right_share = _shares_above(evaluation, evaluation.weights, cuts)
        return cls(
            subject,
            evaluation,
            np.append(rungs, -np.inf),
            cuts,
            _sum_above(rows.confidence, np.ones(len(rows), dtype=int), cuts),
            _sum_above(rows.confidence, rows.right(calibration.truth, surely=True), cuts),
            chosen_share,
            right_share,
            _shares_above(evaluation, np.ones(len(evaluation)), cuts),
        )

    @property
    def ladder_delta(self) -> float:
        """The part of δ that bounds how many of the chosen rows are right."""
        return self.plan.delta

    @property
    def risk(self) -> float:
        return self.ladder_delta / (1 if self.each_alone else len(self.rungs))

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
    def certified(self, alphas: Floats) -> dict[str, Floats]:
        """The curve's bounds."""

    def outcome_shares(self, alphas: Floats, by_row: bool = False) -> Floats:
        chosen, hit = self.row_shares if by_row else (self.chosen_share, self.right_share)
        right = np.full(len(alphas), hit[-1])
        return np.array([self.at(chosen, alphas, 0), self.at(hit, alphas, 0), right])

    def curve(self, alphas: Floats) -> pd.DataFrame:
        own = self.certified(alphas) | self.estimates(alphas)
        return pd.DataFrame({"alpha": alphas, "threshold": self.thresholds(alphas)[0], **own})

    def facts(self, alpha: float) -> dict[str, Any]:
        point = self.curve(np.array([alpha])).iloc[0].drop("alpha")
        cutoff = self.cutoffs_at(alpha)[0]
        return {"goal": self.plan.goal, "n": self.rows[-1], "cutoff": cutoff, **point}

    def stored(self, with_rows: bool) -> Stored:
        rule = {name: getattr(self, name) for name in _STORED}
        return {"rule": rule | ({"row_shares": self.row_shares} if self.plan.unit else {})}

    @classmethod
    def restore(
        cls, subject: Subject, evaluation: Sample, stored: Stored, scores: Floats, groups: Ints
    ) -> Self:
        check_no_gaps(rule := {name: stored["rule"][name] for name in _STORED})
        by_row = stored["rule"].get("row_shares")
        if by_row is None:
            by_row = _shares_above(evaluation, np.ones(len(evaluation)), rule["cuts"])
            by_row *= 1 if len(evaluation) else np.nan
        found = cls(subject, evaluation, **rule, row_shares=by_row.reshape(2, len(rule["cuts"])))
        fits = {array.shape for array in rule.values()} == {cls.ranks(subject, len(scores)).shape}
        in_order = fits and ((found.hits >= 0) & (found.hits <= found.rows)).all()
        if not in_order or found.rows[-1] != len(scores):
            raise ValueError("its thresholds do not fit together")
        return found


def probabilities(subject: Subject, sets: Sets) -> Floats:
    """Row × class, with NaN in the rows that have no prediction."""
    if not isinstance(sets, LabelSets) or sets.shares is None:
        raise InputError(f"The goal {subject.plan.goal!r} needs the probabilities of the classes.")
    return np.where(sets.without_prediction[:, None], np.nan, sets.shares.clip(0, 1))


def share_among(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.nan)


def _shares_above(sample: Sample, weights: Floats, cuts: Floats) -> Floats:
    """The share of the rows that is above each cut, and that is also right."""
    rows, weights = ranked(sample), weights / (weights.sum() or 1)
    right = weights * rows.right(sample.truth)
    return np.array([_sum_above(rows.confidence, own, cuts) for own in (weights, right)])


def _sum_above(confidence: Floats, weights: np.ndarray, cuts: Floats) -> np.ndarray:
    order = np.argsort(-confidence)
    return np.append(0, weights[order].cumsum())[np.searchsorted(-confidence[order], -cuts)]
