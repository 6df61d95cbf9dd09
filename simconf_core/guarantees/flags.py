"""With confidence 1 − δ, the flags catch 1 − α of the positives, and a stated share is right.

Recall is a CDF over the positive rows, so a band with half of δ bounds it at every threshold. Four
tenths go to the ladder's bounds on precision among rows like the table's. The last tenth bounds
the share of negatives that are flagged, which with the recall gives the precision at any
prevalence. All three are spent whatever the plan's prevalence, and no threshold depends on it, so
it may be changed after looking.
"""

import math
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
from simconf_core.guarantees.alarm import Check, watch
from simconf_core.guarantees.inputs import Offer, Subject
from simconf_core.guarantees.ladder import (
    Expected,
    Ladder,
    RankedRows,
    least_share,
    probabilities,
    ranked,
    rung_ranks,
    share_among,
    share_limits,
)
from simconf_core.guarantees.new_rows import Claim, NewRows
from simconf_core.guarantees.prevalence import geometric_ranks, mixed, most_flagged, precision_at
from simconf_core.plan import Plan
from simconf_core.predictions.class_names import usual_positive
from simconf_core.sets import Sets
from simconf_core.sets.base import Columns
from simconf_core.tasks import Task
from simconf_core.wording import rough_share, share_text

# The shares of δ. The ladder has the rest.
RECALL_SHARE, NEGATIVES_SHARE = 0.5, 0.1
# No rung lets through more rows than the one before by over one row and one part in this.
RUNG_PARTS = 20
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


@dataclass(frozen=True, eq=False)
class Flags(Ladder):
    GOAL, TITLE, RESULTS, SIZE = "flag", "Flag the rows of one class", "flags", "flagged"
    USE = "ranking"
    MEASURE = "recall"
    KEPT = "{share} of the {rows} positive test rows are flagged"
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
        return ("positive", "prevalence")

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

    @classmethod
    def ranks(cls, subject: Subject, n: int) -> Ints:
        """Rare positives all lie among the first few rungs, so those are filled in."""
        usual = rung_ranks(n)
        if not subject.any_prevalence:
            return usual
        far_apart = np.diff(usual, prepend=0) > 1 + np.append(0, usual[:-1]) // RUNG_PARTS
        end = int(usual[far_apart].max(initial=1))
        return np.append(geometric_ranks(end, RUNG_PARTS)[1:], usual[usual >= end])

    def __post_init__(self) -> None:
        if self.plan.prevalence is not None and not self.subject.any_prevalence:
            raise InputError(
                "This analysis was first made by an earlier simconf, which spent all of δ on the "
                "table's own share of positives. For another, calibrate again from the table. On "
                "the same rows, that is a new attempt."
            )

    @property
    def negatives_delta(self) -> float:
        return NEGATIVES_SHARE * self.plan.delta if self.subject.any_prevalence else 0.0

    @property
    def ladder_delta(self) -> float:
        return (1 - RECALL_SHARE) * self.plan.delta - self.negatives_delta

    @property
    def own_share(self) -> float:
        """Of positives, among the calibration rows."""
        return float(self.hits[-1] / self.rows[-1])

    def band(self, positives: int) -> Band:
        plan = self.plan
        delta = RECALL_SHARE * plan.delta
        return make_band(positives, delta, plan.band, plan.alpha_range, nu=plan.nu, one_sided=True)

    @cached_property
    def recalls(self) -> Floats:
        """For each rung, the least share of the positives that it flags."""
        positives = int(self.hits[-1])
        if positives and not self.each_alone:
            lower = self.band(positives).lower[self.hits]
        else:
            lower = least_share(self.hits, self.hits[-1:], RECALL_SHARE * self.plan.delta)
        return np.append(np.maximum.accumulate(lower[:-1]), 1.0)

    @cached_property
    def flagged_negatives(self) -> Floats:
        """For each rung, the greatest share of the negatives that it flags."""
        flagged = self.rows - self.hits
        if self.each_alone:
            return share_limits(flagged, flagged[-1:], self.negatives_delta)[1]
        return most_flagged(flagged, int(flagged[-1]), self.negatives_delta)

    @cached_property
    def precisions(self) -> Floats:
        """For each rung, the least share of its flags that is right."""
        if self.plan.prevalence is None:
            return self.bounds
        return precision_at(self.plan.prevalence, self.recalls, self.flagged_negatives)

    def pick(self, alphas: Floats) -> Ints:
        """The highest rung that catches enough. The last flags every row."""
        return np.searchsorted(self.recalls, 1 - alphas)

    def uncertified(self, alphas: Floats) -> int:
        return int(np.count_nonzero(self.pick(alphas) == len(self.rungs) - 1))

    def certified(self, alphas: Floats) -> dict[str, Floats]:
        bounds = {"recall_lower": self.recalls, "precision_lower": self.precisions}
        if self.plan.prevalence is not None:
            bounds["flagged_negatives_upper"] = self.flagged_negatives
        return {name: self.at(own, alphas) for name, own in bounds.items()}

    def outcome_shares(self, alphas: Floats, by_row: bool = False) -> Floats:
        chosen, hit, right = shares = super().outcome_shares(alphas, by_row)
        if (prevalence := self.plan.prevalence) is None:
            return shares
        if self._lacks_a_class:
            chosen, hit = (self.at(own, alphas) / self.rows[-1] for own in (self.rows, self.hits))
            right = np.full(len(alphas), self.own_share)
        # A class that no row shows is taken to be flagged, as it is by the only bound on it.
        recall, negatives = (
            np.nan_to_num(share_among(part, whole), nan=1).clip(0, 1)
            for part, whole in ((hit, right), (chosen - hit, 1 - right))
        )
        flagged = mixed(prevalence, recall, negatives)
        return np.array([flagged, prevalence * recall, np.full(len(alphas), prevalence)])

    @property
    def _lacks_a_class(self) -> bool:
        """Whether the test rows cannot be mixed to the prevalence."""
        has_both = 0 < self.right_share[-1] < self.chosen_share[-1]
        return self.plan.prevalence is not None and not has_both

    @property
    def estimated_from(self) -> str:
        return "calibration" if self._lacks_a_class else super().estimated_from

    def estimates(self, alphas: Floats) -> dict[str, Floats]:
        found = super().estimates(alphas)
        if not self._lacks_a_class:
            return found
        return {name: own * (1 if name == self.SIZE else np.nan) for name, own in found.items()}

    def expected(self, alpha: float, risk: float) -> Expected:
        rung, prevalence = self.pick(np.array([alpha]))[0], self.plan.prevalence
        counts = np.array([self.rows, self.hits, self.rows - self.hits])
        flagged, rows = counts[:, rung], counts[:, -1]
        # Estimate and limits × all rows, the positives and the negatives.
        shares = np.vstack([flagged / rows.clip(1), share_limits(flagged, rows, risk)])
        share, low, high = shares[:, 0] if prevalence is None else mixed(prevalence, *shares.T[1:])
        reason = (
            f"The precision is certified {self.premise()}. Either these rows have another share, "
            "which you can choose (prevalence), or they differ in ways that it does not cover."
        )
        return Expected(share, low, high, reason)

    def tested(self, chosen: Floats, hit: Floats, right: Floats) -> dict[str, Floats]:
        return {"recall": share_among(hit, right), "precision": share_among(hit, chosen)}

    def outcomes(self, alphas: Floats, rows: Ints) -> tuple[Bools, Bools]:
        flagged = self.chosen_rows(alphas, rows)
        positive = ranked(self.evaluation).right(self.evaluation.truth)[rows, None]
        return np.repeat(positive, len(alphas), axis=1), flagged & positive

    def check(self, alpha: float, new: NewRows) -> Check:
        rows = ranked(new.sample)
        flagged, positive = rows.chosen(self.cutoffs_at(alpha)[0]), rows.right(new.sample.truth)
        recall = Claim("recall", positive, ~flagged, self.bound_at(self.recalls, alpha), 0.5)
        if self.plan.prevalence is None:
            least = self.bound_at(self.bounds, alpha)
            return watch([recall, Claim("precision", flagged, ~positive, least, 0.5)], new)
        # Labelled rows may be mixed otherwise than those in use, so each class is watched alone.
        most = self.bound_at(self.flagged_negatives, alpha)
        name, decimals = "share of negatives left unflagged", max(-math.floor(math.log10(most)), 1)
        return watch([recall, Claim(name, ~positive, flagged, 1 - most, 0.5, decimals)], new)

    def facts(self, alpha: float) -> dict[str, Any]:
        own = {"positive": self.plan.positive, "positives": self.hits[-1], "band": self.plan.band}
        shares = {"prevalence": self.plan.prevalence, "calibration_prevalence": self.own_share}
        return super().facts(alpha) | own | shares

    def premise(self) -> str:
        if self.plan.prevalence is None:
            share = rough_share(self.own_share)
            return f"if positives are as common as in the table, about {share}"
        rows = "the rows with a prediction" if self.subject.lacks_predictions else "rows"
        return f"if {share_text(self.plan.prevalence)} of {rows} are positive"

    def sentence(self, alpha: float, confidence: float) -> list[str]:
        rung = self.pick(np.array([alpha]))[0]
        every = ", but only by flagging every row" if self.cuts[rung] == -np.inf else ""
        return [
            f"{self.opening(confidence)} this flags at least ",
            self.certain(self.recalls[rung]),
            f" of the positives ({quoted([self.plan.positive])}){every}, and at least ",
            self.certain(self.precisions[rung]),
            f" of the flags are right {self.premise()}.",
        ]

    def scope(self) -> str:
        if self.plan.prevalence is None:
            return super().scope()
        return super().scope().replace("rows: not", "rows of their class: not") + (
            " It holds for every share of positives at once too, provided that the positives in "
            "use look like the table's, and so do the negatives. Copied or synthetic rows, as from "
            "SMOTE, break that."
        )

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
