"""What the goals share that act on a row if the model is confident enough of it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.alphas import DEFAULT_RANGE, AlphaRange
from simconf_core.bands.ladder import least_share, rung_ranks
from simconf_core.errors import InputError
from simconf_core.frames.labels import Labels
from simconf_core.frames.units import unit_noun
from simconf_core.sets.base import RowSets
from simconf_core.tasks.base import Task
from simconf_core.tasks.rule import Rule

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
    from simconf_core.plan import Plan
    from simconf_core.planning import Setup

# Not 1e-6, which would put the cut on a probability that was rounded to six places.
MARGIN = 1.5e-6


@dataclass(frozen=True, eq=False)
class Ranked(RowSets):
    """`sizes` has the size of the numbers that each confidence came from, for its rounding."""

    confidence: Floats
    sizes: Floats

    @property
    def without_prediction(self) -> Bools:
        return np.isnan(self.confidence)

    def scores(self, _: np.ndarray) -> Floats:
        return self.confidence

    def chosen(self, cutoffs: Any) -> Bools:
        return self.confidence > cutoffs

    def right(self, truth: np.ndarray, surely: bool = False) -> Bools:
        """Whether acting on each row is right. With `surely`, however it is rounded."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Ladder(Rule):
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
    each_alone: bool = field(default=False, metadata={"saved": False})
    # The share of δ that bounds how many of the chosen rows are right.
    RISK: ClassVar[float]

    @property
    def risk(self) -> float:
        return self.RISK * self.plan.delta / (1 if self.each_alone else len(self.rungs))

    @cached_property
    def bounds(self) -> Floats:
        return least_share(self.hits, self.rows, self.risk)

    @abstractmethod
    def pick(self, alphas: Floats) -> Ints:
        """The rung for each α, or −1 for none."""

    def at(self, values: np.ndarray, alphas: Any, none: float = np.nan) -> Any:
        return np.append(values, none)[self.pick(alphas)]

    def thresholds(self, alphas: Floats) -> Floats:
        return np.tile(self.at(self.rungs, alphas, np.inf), (2, 1))

    def cutoffs(self, alphas: Floats) -> Floats:
        return np.tile(self.at(self.cuts, alphas, np.inf), (2, 1))

    @abstractmethod
    def table(self, alphas: Floats, tested: bool) -> dict[str, Floats]:
        """The curve's own columns. Only `tested` rows can say how many are right."""

    def curve(self, analysis: Analysis, alphas: Floats) -> pd.DataFrame:
        own = self.table(alphas, analysis.has_test_rows)
        return pd.DataFrame({"alpha": alphas, "threshold": self.thresholds(alphas)[0], **own})

    def right_among_chosen(self, tested: bool) -> Floats:
        return self.right_share / np.where(
            tested & (self.chosen_share > 0), self.chosen_share, np.nan
        )

    def facts(self, analysis: Analysis, alpha: float) -> dict[str, Any]:
        point = self.curve(analysis, np.array([alpha])).iloc[0].drop("alpha")
        cutoff = self.cutoffs_at(alpha)[0]
        return {"goal": self.plan.goal, "n": self.rows[-1], "cutoff": cutoff, **point}

    def opening(self, analysis: Analysis) -> str:
        each = f" and for a row of a new {unit_noun(self.plan.unit)}" if self.plan.unit else ""
        each += " and among rows that have a prediction" * bool(
            analysis.setup.rows_without_prediction
        )
        return f"With {wording.plain_percent(analysis.confidence)} confidence{each},"

    def certain(self, share: float) -> str:
        return wording.floor_percent(share, wording.percent_decimals(self.plan.alpha_range))

    def scope(self) -> str:
        return (
            "The guarantee holds for every α in the range at once, so α may be picked after "
            "looking. It is about new rows on average, drawn like the calibration rows: not about "
            "one row, nor one class. Every other figure is an estimate."
            + wording.unit_scope(self.plan.unit and unit_noun(self.plan.unit))
        )


class Decision(Task):
    """Listed before the task whose model it uses."""

    goal: str
    goal_title: str
    ladder: type[Ladder]
    # In the curve: the measures that have a certified bound, and the share of rows acted on.
    certified: tuple[str, ...]
    action: str
    # Of a row that is chosen and right, chosen and wrong, left and right, left and wrong.
    outcomes: tuple[str, str, str, str]
    # The outcomes at which each cost falls due.
    costs: ClassVar[dict[str, tuple[int, ...]]]
    alpha_title: str
    slider_ends: tuple[str, str]
    out_of_reach = "out of reach"
    too_ambitious: str
    alpha_range: AlphaRange = DEFAULT_RANGE
    # Its model is chosen for its probabilities, and not for small sets.
    ranks_rows = True
    details_need_model = False

    def faults(self, plan: Plan) -> dict[str, bool]:
        goal = f"The goal {plan.goal!r}"
        return {
            f"{goal} cannot be combined with time: its bounds need rows that are drawn alike, and "
            "only the coverage of sets can be tracked. Leave one out.": plan.time is not None,
            f"{goal} is certified over all rows, not by group. Leave by out, or analyse each "
            "group on its own.": plan.by is not None,
            f"{goal} gives no sets, so leave allow_empty out.": plan.allow_empty,
        }

    def cautions(self, analysis: Analysis) -> Iterator[str]:
        yield from ()

    def certify(
        self,
        plan: Plan,
        sets: Ranked,
        truth: np.ndarray,
        shown: Ranked,
        shown_truth: np.ndarray,
        weights: Floats,
    ) -> Ladder:
        """The bounds come from `sets`, and the estimates from `shown`, with its `weights`."""
        order = np.argsort(-sets.confidence, kind="stable")
        ranks = rung_ranks(len(sets))[:-1]
        rungs = sets.confidence[order][ranks]
        # From the rows at or below a rung alone, so that those above it stay independent draws.
        reach = np.maximum.accumulate(sets.sizes[order][::-1])[::-1][ranks]
        cuts = np.append(rungs + MARGIN * reach, -np.inf)
        ones, weights = np.ones(len(sets), dtype=int), weights / weights.sum()
        right = shown.right(shown_truth)
        return self.ladder(
            plan,
            Labels(("all",)),
            np.append(rungs, -np.inf),
            cuts,
            _above(sets.confidence, ones, cuts),
            _above(sets.confidence, sets.right(truth, surely=True), cuts),
            _above(shown.confidence, weights, cuts),
            _above(shown.confidence, weights * right, cuts),
        )


def probabilities(setup: Setup, sets: Any) -> tuple[Floats, float]:
    """Each class's, and the size of the numbers that a small one was computed from."""
    if sets.shares is None:
        raise InputError(f"The goal {setup.plan.goal!r} needs the probabilities of the classes.")
    shares = np.where(sets.without_prediction[:, None], np.nan, sets.shares.clip(0, 1))
    return shares, float(setup.supplied is not None and setup.supplied.kind != "classes")


def _above(confidence: Floats, weights: np.ndarray, cuts: Floats) -> Any:
    order = np.argsort(-confidence)
    return np.append(0, weights[order].cumsum())[np.searchsorted(-confidence[order], -cuts)]
