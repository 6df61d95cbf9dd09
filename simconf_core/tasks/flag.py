"""Flag the rows of one class, with a bound on how many are caught and how many flags are right."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands import Band, make_band
from simconf_core.bands.ladder import least_share
from simconf_core.bands.planner import rows_needed
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.labels import Labels, label_key
from simconf_core.predictions.class_names import usual_positive
from simconf_core.sets import LabelSets
from simconf_core.tasks.classification import Classification
from simconf_core.tasks.decision import Decision, Ladder, Ranked, probabilities
from simconf_core.tasks.rule import Watch

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
    from simconf_core.plan import Plan
    from simconf_core.planning import Setup

_NEGATIVE = ("normal", "benign", "healthy", "ham", "legit", "legitimate", "genuine", "ok", "none")


@dataclass(frozen=True, eq=False)
class Flags(Ranked):
    positive: int
    KIND, ROWS = "flags", ("confidence", "sizes")

    def right(self, truth: np.ndarray, surely: bool = False) -> Bools:
        return truth == self.positive

    def columns(self, cutoffs: Floats) -> dict[str, Any]:
        return {"flagged": self.chosen(cutoffs[:, 0])}


class FlagLadder(Ladder):
    RISK = 0.5

    def band(self, positives: int) -> Band:
        """Recall is a CDF over the positive rows, so a band bounds it, with the rest of δ."""
        plan = self.plan
        delta = (1 - self.RISK) * plan.delta
        return make_band(positives, delta, plan.band, plan.alpha_range, nu=plan.nu, one_sided=True)

    @cached_property
    def recalls(self) -> Floats:
        positives = int(self.hits[-1])
        if positives and not self.each_alone:
            lower = self.band(positives).lower[self.hits]
        else:
            lower = least_share(self.hits, self.hits[-1:], (1 - self.RISK) * self.plan.delta)
        return np.append(np.maximum.accumulate(lower[:-1]), 1.0)

    def pick(self, alphas: Floats) -> Ints:
        """The highest rung that catches enough. The last flags every row."""
        return np.searchsorted(self.recalls, 1 - alphas)

    def uncertified(self, alphas: Floats) -> int:
        return int(np.count_nonzero(self.pick(alphas) == len(self.rungs) - 1))

    def table(self, alphas: Floats, tested: bool) -> dict[str, Floats]:
        positives = self.right_share[-1] * tested or np.nan
        return {
            "recall_lower": self.at(self.recalls, alphas),
            "precision_lower": self.at(self.bounds, alphas),
            "flagged": self.at(self.chosen_share, alphas),
            "test_recall": self.at(self.right_share / positives, alphas),
            "test_precision": self.at(self.right_among_chosen(tested), alphas),
        }

    def facts(self, analysis: Analysis, alpha: float) -> dict[str, Any]:
        own = {"positive": self.plan.positive, "positives": self.hits[-1], "band": self.plan.band}
        return super().facts(analysis, alpha) | own

    def sentence(self, analysis: Analysis, alpha: float) -> list[str]:
        rung = self.pick(np.array([alpha]))[0]
        every = ", but only by flagging every row" if self.cuts[rung] == -np.inf else ""
        return [
            f"{self.opening(analysis)} this flags at least ",
            self.certain(self.recalls[rung]),
            f" of the positives ({quoted([self.plan.positive])}){every}, and at least ",
            self.certain(self.bounds[rung]),
            " of the flags are right.",
        ]

    def shortfall(self, analysis: Analysis, alpha: float) -> Iterator[str]:
        if not self.uncertified(np.array([alpha])):
            return
        positives, rows, draw = int(self.hits[-1]), int(self.rows[-1]), analysis.setup.draw
        needed = rows_needed(self.band, alpha)
        if needed is None:
            remedy = "It takes more than this band allows."
        elif positives >= needed:
            remedy = "The model ranks too many positives among its least likely rows."
        else:
            more = wording.round_count((needed - positives) * rows / max(positives, 1))
            remedy = f"It takes about {needed:,} positives, or {more:,} more calibration {draw}s."
        most = self.recalls[:-1].max(initial=0)
        yield (
            f"With {counted(positives, 'positive')} among {counted(rows, f'calibration {draw}')}, "
            f"only flagging every row certifies a recall of {wording.plain_percent(1 - alpha)}. "
            f"Short of that, they certify at most {self.certain(most)}. {remedy}"
        )

    def watched(self, alpha: float, sets: Flags, truth: np.ndarray, groups: Ints) -> list[Watch]:
        flagged, positive = sets.chosen(self.cutoffs_at(alpha)[0]), sets.right(truth)
        return [
            Watch("recall", positive, ~flagged, self.at(self.recalls, alpha), 0.5),
            Watch("precision", flagged, ~positive, self.at(self.bounds, alpha), 0.5),
        ]


class Flag(Decision, Classification):
    goal, goal_title, ladder = "flag", "Flag the rows of one class", FlagLadder
    alpha_range = (0.01, 0.99)
    certified, action = ("recall", "precision"), "flagged"
    outcomes = (
        "✓ Flagged, and positive",
        "✗ Flagged, but not positive",
        "✗ Positive, but missed",
        "✓ Rightly not flagged",
    )
    costs: ClassVar = {"A miss": (2,), "A false flag": (1,), "A review": (0, 1)}
    alpha_title = "α, the share of positives allowed to be missed"
    slider_ends = ("catch more, with more false flags", "fewer, surer flags")
    too_ambitious = "This recall cannot be certified but by flagging every row."
    scores = ("lac",)
    options, steady_columns = ("positive",), ("probability",)

    def settle(self, setup: Setup) -> Setup:
        labels, asked = setup.labels, setup.plan.positive
        positive = obvious_positive(labels) if asked is None else asked
        if positive is None or not 0 <= (at := _find(labels, positive)) < len(labels):
            problem = "Say which class to flag" if asked is None else f"No class is {asked!r}"
            raise InputError(f"{problem} (positive). The classes are {quoted(labels.values)}.")
        note = [f"Took {quoted([positive])} for the class to flag."] * (asked is None)
        plan = replace(setup.plan, positive=labels.values[at])
        return replace(setup, plan=plan, notes=(*setup.notes, *note))

    def blind_outcome(self, plan: Plan) -> str:
        return (
            "Such a row is not flagged, and the certificate does not count it: review it by hand."
        )

    def finish(self, setup: Setup, sets: LabelSets) -> Flags:
        (shares, least), at = probabilities(setup, sets), setup.labels.code(setup.plan.positive)
        return Flags(shares[:, at].copy(), np.maximum(shares[:, at], least), at)

    def details(self, sets: Any, cutoffs: Floats) -> dict[str, Any]:
        return {"probability": sets.confidence}


def _bare(label: Any) -> str:
    return label_key(label).strip("'\"")


def _find(labels: Labels, label: Any) -> int:
    """Some files keep quotes round their labels, which nobody types."""
    at = labels.code(label)
    return Labels(tuple(map(_bare, labels.values))).code(label) if at == len(labels) else at


def obvious_positive(labels: Labels) -> Any:
    """Of two classes: yes beside no, 1 beside 0, fraud beside not fraud, or sick beside healthy."""
    names = {_bare(label): label for label in labels.values}
    if len(labels) != 2 or len(names) != 2:
        return None
    if (usual := usual_positive(Labels(tuple(names)))) is not None:
        return names[usual]
    for name, other in (list(names), list(names)[::-1]):
        denied = "".join(filter(str.isalnum, other)).removesuffix(
            "".join(filter(str.isalnum, name))
        )
        if denied in ("no", "not", "non") or (other in _NEGATIVE and name not in _NEGATIVE):
            return names[name]
    return None
