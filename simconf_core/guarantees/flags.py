"""With confidence 1 − δ, the flags catch 1 − α of the positives, and a stated share is right.

Recall is a CDF over the positive rows, so a band with half of δ bounds it at every threshold. The
other half goes to the ladder's bounds on precision.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands import Band, make_band
from simconf_core.bands.sample_size import rows_needed
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.labels import Labels, label_key
from simconf_core.guarantees.alarm import Check, Claim, NewRows, watch
from simconf_core.guarantees.inputs import Offer, Subject
from simconf_core.guarantees.ladder import (
    Ladder,
    RankedRows,
    least_share,
    probabilities,
    ranked,
    share_among,
)
from simconf_core.plan import Plan
from simconf_core.predictions.class_names import usual_positive
from simconf_core.sets import Sets
from simconf_core.sets.base import Columns
from simconf_core.tasks import Task

_NEGATIVE = ("normal", "benign", "healthy", "ham", "legit", "legitimate", "genuine", "ok", "none")


@dataclass(frozen=True, eq=False)
class FlaggedRows(RankedRows):
    """`positive` is the position of the class to flag."""

    positive: int
    KIND, ROWS = "flags", ("confidence", "sizes")
    UNCERTAIN = "Flagged"

    @property
    def prediction(self) -> Floats:
        return self.confidence

    def right(self, truth: np.ndarray, surely: bool = False) -> Bools:
        return truth == self.positive

    def columns(self, cutoffs: Floats) -> Columns:
        return {"flagged": self.chosen(cutoffs[:, 0])}

    def uncertain(self, cutoffs: Floats) -> Bools:
        return self.chosen(cutoffs[:, 0])

    def details(self, cutoffs: Floats) -> Columns:
        return {"probability": self.confidence}


class Flags(Ladder):
    GOAL, TITLE, RESULTS, SIZE = "flag", "Flag the rows of one class", "flags", "flagged"
    USE = "ranking"
    MEASURE = "recall"
    KEPT = "{share} of the {rows} positive test rows are flagged"
    RISK = 0.5
    CERTIFIED = ("recall", "precision")
    OUTCOMES = (
        "✓ Flagged, and positive",
        "✗ Flagged, but not positive",
        "✗ Positive, but missed",
        "✓ Rightly not flagged",
    )
    MISSED = 2
    COSTS: ClassVar = {"A miss": (2,), "A false flag": (1,), "A review": (0, 1)}
    ALPHA_TITLE = "α, the share of positives allowed to be missed"
    SLIDER_ENDS = ("catch more, with more false flags", "fewer, surer flags")
    OUT_OF_REACH = "This recall cannot be certified but by flagging every row."

    @classmethod
    def suits(cls, task: Task) -> bool:
        return task.has_classes

    @classmethod
    def options(cls, task: Task) -> tuple[str, ...]:
        return ("positive",)

    @classmethod
    def scores(cls, task: Task) -> tuple[str, ...]:
        return ("lac",)

    @classmethod
    def settle(cls, plan: Plan, labels: Labels, supplied: str | None) -> tuple[Plan, list[str]]:
        asked = plan.positive
        positive = obvious_positive(labels) if asked is None else asked
        if positive is None or not 0 <= (at := _find(labels, positive)) < len(labels):
            problem = "Say which class to flag" if asked is None else f"No class is {asked!r}"
            raise InputError(f"{problem} (positive). The classes are {quoted(labels.values)}.")
        notes = [f"Took {quoted([positive])} for the class to flag."] if asked is None else []
        return replace(plan, positive=labels.values[at]), notes

    @classmethod
    def without_prediction(cls, plan: Plan) -> str:
        return (
            "Such a row is not flagged, and the certificate does not count it: review it by hand."
        )

    @classmethod
    def finish(cls, subject: Subject, sets: Sets) -> FlaggedRows:
        at = subject.labels.code(subject.plan.positive)
        shares = probabilities(subject, sets)[:, at].copy()
        # A small probability that was computed as 1 − p carries the rounding error of p.
        return FlaggedRows(shares, np.maximum(shares, float(subject.derives_probabilities)), at)

    @classmethod
    def steady_columns(cls, task: Task) -> tuple[str, ...]:
        return ("probability",)

    @classmethod
    def offered(cls, offer: Offer) -> Sequence[object]:
        return offer.classes if offer.has_probabilities else []

    def band(self, positives: int) -> Band:
        plan = self.plan
        delta = (1 - self.RISK) * plan.delta
        return make_band(positives, delta, plan.band, plan.alpha_range, nu=plan.nu, one_sided=True)

    @cached_property
    def recalls(self) -> Floats:
        """For each rung, the least share of the positives that it flags."""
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

    def certified(self, alphas: Floats) -> dict[str, Floats]:
        return {
            "recall_lower": self.at(self.recalls, alphas),
            "precision_lower": self.at(self.bounds, alphas),
        }

    def tested(self, chosen: Floats, hit: Floats, right: Floats) -> dict[str, Floats]:
        return {"recall": share_among(hit, right), "precision": share_among(hit, chosen)}

    def outcomes(self, alphas: Floats, rows: Ints) -> tuple[Bools, Bools]:
        flagged = self.chosen_rows(alphas, rows)
        positive = ranked(self.evaluation).right(self.evaluation.truth)[rows, None]
        return np.repeat(positive, len(alphas), axis=1), flagged & positive

    def check(self, alpha: float, new: NewRows) -> Check:
        rows = ranked(new.sample)
        flagged, positive = rows.chosen(self.cutoffs_at(alpha)[0]), rows.right(new.sample.truth)
        claims = [
            Claim("recall", positive, ~flagged, self.bound_at(self.recalls, alpha), 0.5),
            Claim("precision", flagged, ~positive, self.bound_at(self.bounds, alpha), 0.5),
        ]
        return watch(claims, new)

    def facts(self, alpha: float) -> dict[str, Any]:
        own = {"positive": self.plan.positive, "positives": self.hits[-1], "band": self.plan.band}
        return super().facts(alpha) | own

    def sentence(self, alpha: float, confidence: float) -> list[str]:
        rung = self.pick(np.array([alpha]))[0]
        every = ", but only by flagging every row" if self.cuts[rung] == -np.inf else ""
        return [
            f"{self.opening(confidence)} this flags at least ",
            self.certain(self.recalls[rung]),
            f" of the positives ({quoted([self.plan.positive])}){every}, and at least ",
            self.certain(self.bounds[rung]),
            " of the flags are right.",
        ]

    def shortfall(self, alpha: float) -> Iterator[str]:
        if not self.uncertified(np.array([alpha])):
            return
        positives, rows, noun = int(self.hits[-1]), int(self.rows[-1]), self.subject.noun
        needed = rows_needed(self.band, alpha)
        if needed is None:
            remedy = "It takes more than this band allows."
        elif positives >= needed:
            remedy = "The model ranks too many positives among its least likely rows."
        else:
            more = wording.round_count((needed - positives) * rows / max(positives, 1))
            remedy = f"It takes about {needed:,} positives, or {more:,} more calibration {noun}s."
        most = self.recalls[:-1].max(initial=0)
        yield (
            f"With {counted(positives, 'positive')} among {counted(rows, f'calibration {noun}')}, "
            f"only flagging every row certifies a recall of {wording.plain_percent(1 - alpha)}. "
            f"Short of that, they certify at most {self.certain(most)}. {remedy}"
        )


def _bare(label: object) -> str:
    return label_key(label).strip("'\"")


def _find(labels: Labels, label: object) -> int:
    """Some files keep quotes round their labels, which nobody types."""
    at = labels.code(label)
    return Labels(tuple(map(_bare, labels.values))).code(label) if at == len(labels) else at


def obvious_positive(labels: Labels) -> object:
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
