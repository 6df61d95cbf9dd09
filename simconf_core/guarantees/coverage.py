"""With confidence 1 − δ, the sets hold the truth for 1 − α of new rows, for every α at once.

A set's coverage is the CDF of the score at its threshold. A confidence band for that CDF, from the
calibration scores, bounds it at every threshold at once (Sarkar and Kuchibhotla 2023). Each group
has its own band.
"""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Floats, Ints, members
from simconf_core.bands import Band
from simconf_core.bands.band import smallest_alpha
from simconf_core.bands.sample_size import rows_needed
from simconf_core.calibration import Calibration, coverage_bounds, score_at_rank
from simconf_core.errors import counted, quoted
from simconf_core.guarantees.alarm import Check, watch
from simconf_core.guarantees.base import Guarantee, Stored, check_no_gaps, full_set, stand_ins
from simconf_core.guarantees.inputs import Sample, Subject
from simconf_core.guarantees.new_rows import Claim, NewRows
from simconf_core.plan import PREDICTION, Plan, has_several_labels, plan_band
from simconf_core.sets.rounding import Margin
from simconf_core.tasks import sides

SCOPE = (
    "The guarantee holds for every α in the range at once, so α may be picked after looking. It "
    "is about new rows on average, drawn like the calibration rows: not about one row, nor about "
    "rows picked by their sets. Mean size and test coverage are estimates."
)
# Coverage by row that is this much lower than by unit gets a warning.
LEAST_GAP = 0.05
_BAND_FIELDS = ("delta", "one_sided", "level", "lower", "upper", "kappa")


class Trials(NamedTuple):
    """What the sets are to hold: for each truth, its row, its score, and its share of that row."""

    rows: Ints
    scores: Floats
    shares: Floats


@dataclass(frozen=True, eq=False)
class Coverage(Guarantee):
    # One for each group, or None for a group that has no calibration rows.
    calibrations: tuple[Calibration | None, ...]
    margin: Margin
    # The estimates at each stop, in place of evaluation rows that were not saved.
    summary: dict[str, Floats] | None = None

    @classmethod
    def serves(cls, plan: Plan) -> bool:
        return plan.goal == cls.GOAL and plan.time is None and not has_several_labels(plan)

    @classmethod
    def build(cls, subject: Subject, score: str, calibration: Sample, evaluation: Sample) -> Self:
        calibrations = _calibrations(subject, calibration.scores, calibration.groups)
        return cls(subject, evaluation, calibrations, _margin(subject, calibration))

    @classmethod
    def forecast(cls, subject: Subject, score: str, sample: Sample, count: int) -> Self:
        like = stand_ins(sample, count)
        calibrations = _calibrations(subject, like.scores, like.groups)
        return cls(subject, sample, calibrations, _margin(subject, sample))

    @property
    def bands(self) -> list[Band]:
        return [calibration.band for calibration in self.calibrations if calibration]

    @property
    def sizes(self) -> list[int]:
        return [len(calibration.scores) if calibration else 0 for calibration in self.calibrations]

    def thresholds(self, alphas: Floats) -> Floats:
        table = np.full((len(self.groups) + 1, len(alphas)), np.inf)
        for at, calibration in enumerate(self.calibrations):
            if calibration:
                ranks = np.searchsorted(calibration.band.lower, 1 - self.alphas_of(at, alphas))
                table[at] = score_at_rank(calibration.scores, ranks)
        return table

    def cutoffs(self, alphas: Floats) -> Floats:
        return self.margin.cut(self.thresholds(alphas))

    def uncertified(self, alphas: Floats) -> int:
        """Groups that lack rows at every α do not count."""
        short = np.isinf(self.thresholds(alphas))
        hopeful = short[~short[:, -1]]
        return int(hopeful.any(axis=0).sum()) if len(hopeful) else len(alphas)

    def coverage(self, thresholds: Floats) -> tuple[Floats, Floats]:
        lower, upper = np.ones((2, len(self.groups), thresholds.shape[1]))
        cutoffs = self.margin.cut(thresholds)
        for at, calibration in enumerate(self.calibrations):
            if calibration:
                lower[at], upper[at] = coverage_bounds(calibration, thresholds[at], cutoffs[at])
        return lower, upper

    def lower_at(self, alpha: float) -> Floats:
        return self.coverage(self.thresholds_at(alpha)[:, None])[0][:, 0]

    def bounds_under(self, other: Guarantee, alpha: float) -> Floats | None:
        """A group's band bounds its coverage at every threshold, so also at a common one."""
        if other.groups == self.groups:
            return self.coverage(other.thresholds_at(alpha)[:, None])[0][:, 0]
        if other.groups.column is not None:
            return None
        threshold = other.thresholds_at(alpha)[0]
        bounds = self.coverage(np.full((len(self.groups), 1), threshold))[0][:, 0]
        # A group with no calibration rows is covered for sure only by the full set.
        return np.where(np.array(self.sizes) > 0, bounds, float(np.isinf(threshold)))

    def check(self, alpha: float, new: NewRows) -> Check:
        every, bounds = self.claim_about(alpha, new), self.lower_at(alpha)
        if len(bounds) == 1:
            return watch([every], new)
        each = [
            every._replace(
                name=f"{self.MEASURE} of {quoted([name])}",
                rows=every.rows & (new.sample.groups == at),
                bound=bounds[at],
                share=0.5 / len(bounds),
            )
            for at, name in enumerate(self.groups.names)
        ]
        return watch([every._replace(share=0.5), *each], new)

    def claim_about(self, alpha: float, new: NewRows) -> Claim:
        scores, groups = new.sample.scores, new.sample.groups
        # A value outside the plan's bounds scores infinity, and is in no set.
        missed = (scores > self.cutoffs_at(alpha)[groups]) | np.isinf(scores)
        every = np.ones(len(scores), dtype=bool)
        return Claim(self.MEASURE, every, missed, self.lower_at(alpha).min())

    def curve(self, alphas: Floats) -> pd.DataFrame:
        """With groups, the threshold and the bounds are the extremes over them."""
        thresholds = self.thresholds(alphas)
        lower, upper = self.coverage(thresholds)
        return pd.DataFrame(
            {
                "alpha": alphas,
                "threshold": thresholds[:-1].max(axis=0),
                "coverage_lower": lower.min(axis=0),
                "coverage_upper": upper.max(axis=0),
                **self._estimates(alphas),
            }
        )

    def _estimates(self, alphas: Floats) -> dict[str, Floats]:
        """With units, the test coverage weighs each equally. That of all rows stands beside it."""
        if self.summary:
            at = np.searchsorted(self.stops, alphas, side="right") - 1
            known = np.nan if self.own_alphas else 1  # They were saved for one α in all groups.
            return {name: known * values[at] for name, values in self.summary.items()}
        cutoffs, sample = self.cutoffs(alphas), self.evaluation
        sizes = (part.weighted_size(own) for part, own in self.parts(cutoffs))
        found = {
            "mean_size": sum(sizes, np.zeros(len(alphas))) / sample.size_weights.sum(),
            "test_coverage": self._test_coverage(cutoffs, sample.weights),
        }
        if self.plan.unit:
            found["test_coverage_by_row"] = self._test_coverage(cutoffs, np.ones(len(sample)))
        return found

    def _test_coverage(self, cutoffs: Floats, weights: Floats) -> Floats:
        (rows, scores, shares), sample = self.trials, self.evaluation
        weights = weights[rows] * shares
        covered = weight_within(scores, sample.groups[rows], weights, cutoffs)
        return np.minimum(covered / ((sample.is_test and weights.sum()) or np.nan), 1)

    @property
    def trials(self) -> Trials:
        count = len(self.evaluation)
        return Trials(np.arange(count), self.evaluation.scores, np.ones(count))

    def by_group(self, alpha: float) -> pd.DataFrame:
        thresholds, sample, count = self.thresholds_at(alpha), self.evaluation, len(self.groups)
        lower, upper = self.coverage(thresholds[:, None])
        rows = np.bincount(sample.groups[self.concerns(sample.truth)], minlength=count)
        rows, trials = rows * sample.is_test, self.trials
        groups, weights = sample.groups[trials.rows], sample.weights[trials.rows] * trials.shares
        covered = trials.scores <= self.cutoffs_at(alpha)[groups]
        hits, totals = (np.bincount(groups, own, count) for own in (weights * covered, weights))
        alphas = [self.own_alphas.get(at, alpha) for at in range(count)]
        ranks = zip(self.calibrations, alphas, strict=True)
        return pd.DataFrame(
            {
                "group": pd.Series(self.groups.labels.values, dtype=object),
                **({"alpha": alphas} if self.own_alphas else {}),
                "n": self.sizes,
                "rank": [own.band.rank(asked) if own else 1 for own, asked in ranks],
                "threshold": thresholds[:-1],
                "cutoff": self.cutoffs_at(alpha)[:-1],
                "coverage_lower": lower[:, 0],
                "coverage_upper": upper[:, 0],
                "test_rows": rows,
                "test_coverage": hits / np.where(rows * totals > 0, totals, np.nan),
            }
        )

    def facts(self, alpha: float) -> dict[str, Any]:
        groups, by = self.by_group(alpha).to_dict("records"), self.groups.column
        return {
            "band": self.plan.band,
            "level": self.level,
            "upper_bound_is_separate": self.bands[0].one_sided,
            "n": sum(self.sizes),
            **self.curve(np.array([alpha])).iloc[0].drop("alpha"),
            **{name: None if by else groups[0][name] for name in ("rank", "threshold", "cutoff")},
            "groups": groups if by else None,
        }

    def sentence(self, alpha: float, confidence: float) -> list[str]:
        """It needs no estimates, which take seconds on a large table."""
        bounds, (before, after) = self.lower_at(alpha), self.claim(confidence)
        lower = float(bounds.min())
        figure = wording.floor_percent(lower, wording.percent_decimals(self.plan.alpha_range))
        return [before, figure, after + self.ending(lower) + self.each_own_bound(bounds)]

    def phrase(self) -> str:
        """What is promised, with {} for the figure."""
        each = f"a row of a new {self.subject.noun} at least {{}} of the time"
        sentence = sides.CLAIMS.get(self.plan.side, self.subject.task.claim)
        return sentence.replace("at least {} of new rows", each) if self.plan.unit else sentence

    def claim(self, confidence: float) -> tuple[str, str]:
        """The sentence, before and after its coverage."""
        subject, (before, after) = self.subject, self.phrase().split("{}")
        if self.groups.per_label:
            after += f" in each of the {len(subject.labels):,} classes that the table has"
        elif self.groups.column == PREDICTION:
            after += (
                " for each predicted label"
                if subject.labels
                else " in each range of the prediction"
            )
        elif self.groups.edges is not None:
            after += f" in each range of {quoted([self.groups.column])}"
        elif self.groups.column is not None:
            after += f" in every group of {quoted([self.groups.column])}"
            after += ", with its rare values as one group" if self.groups.has_other else ""
        return (
            f"With {wording.plain_percent(confidence)} confidence, {before}",
            after + subject.weighted_by,
        )

    def ending(self, coverage: float) -> str:
        """No band certifies 100%. Only an infinite threshold does."""
        if coverage < 1:
            return "."
        if self.plan.bounds is None:
            return ", but only by holding everything."
        return ", but only if no value lies outside the bounds that you set: they span that range."

    def scope(self) -> str:
        return SCOPE + self.subject.scope

    def shortfall(self, alpha: float) -> Iterator[str]:
        short, plan, noun = np.isinf(self.thresholds_at(alpha)[:-1]), self.plan, self.subject.noun
        if not short.any():
            return
        alpha = min(self.own_alphas.get(at, alpha) for at in np.flatnonzero(short).tolist())
        settings = {name: getattr(plan, name) for name in ("delta", "band", "alpha_range", "nu")}
        needed = _rows_needed(Plan(**settings, one_sided=plan.one_sided), len(self.bands), alpha)
        takes = f"It takes about {needed:,}" if needed else "It takes more than this band allows"
        if self.groups.column is None:
            if plan.unit and needed:
                takes += f" calibration {noun}s, besides those that train or test"
            elif plan.weight and needed:
                takes += " after thinning by the weights"
            least = smallest_alpha(self.bands[0])
            smallest = f" These {noun}s certify α from {least:g} on." if least else ""
            yield (
                f"{counted(self.sizes[0], f'calibration {noun}')} cannot certify α = {alpha:g}, so "
                f"at that α every set holds {full_set(plan)}. {takes}.{smallest}"
            )
            return
        groups = zip(self.groups.names, self.sizes, short, strict=True)
        named = [f"{quoted([name])} ({size:,})" for name, size, lacks in groups if lacks]
        more = f" and {len(named) - 8:,} more" if len(named) > 8 else ""
        effect = f"their sets hold {full_set(plan)}"
        if self.groups.per_label:
            effect = "every set holds such a class"
        yield (
            f"These groups have too few calibration {noun}s to certify α = {alpha:g}: "
            f"{', '.join(named[:8])}{more}. {takes} in each. At that α, {effect}."
        )

    def findings(self, calibration_scores: Floats) -> Iterator[str]:
        return self.margin.cautions(calibration_scores, self.evaluation.truth)

    def cautions(self) -> Iterator[str]:
        if not (self.subject.evens_units and self.evaluation.is_test):
            return
        curve, noun = self.whole_curve, self.subject.noun
        gaps = (curve["test_coverage"] - curve["test_coverage_by_row"]).to_numpy()
        usual = int(np.searchsorted(curve["alpha"], 0.1).clip(max=len(curve) - 1))
        point = curve.iloc[usual if gaps[usual] > LEAST_GAP else gaps.argmax()]
        if gaps.max() > LEAST_GAP:
            yield (
                f"The {noun}s with many rows are covered less. At α = {point['alpha']:g}, the test "
                f"coverage is {point['test_coverage']:.0%} for a row of a new {noun}, which is "
                f"what is certified, but only {point['test_coverage_by_row']:.0%} of all rows."
            )

    def has_moved(self, fresh: Floats, saved: Floats) -> bool:
        return self.margin.has_risen(fresh, saved)

    def stored(self, with_rows: bool) -> Stored:
        bands = {band.n: band for band in self.bands}.values()
        return {
            "margin": asdict(self.margin),
            "bands": [{name: getattr(band, name) for name in _BAND_FIELDS} for band in bands],
            "rule": {"sizes": self.sizes},
            "summary": None if with_rows else self._estimates(self.stops),
        }

    def stored_scores(self, scores: Floats) -> Floats:
        """Group after group."""
        return np.concatenate([own.scores for own in self.calibrations if own])

    @classmethod
    def restore(
        cls, subject: Subject, evaluation: Sample, stored: Stored, scores: Floats, groups: Ints
    ) -> Self:
        plan, bands = subject.plan, {}
        for entry in stored["bands"]:
            check_no_gaps(entry)
            delta, one_sided, level, lower, upper, kappa = (entry[name] for name in _BAND_FIELDS)
            band = Band(plan.band, delta, plan.alpha_range, one_sided, level, lower, upper, kappa)
            bands[band.n] = band
        margin = Margin(**stored["margin"]).checked(scores)
        if not bands:
            raise ValueError("it has no band")
        if not len(groups):
            groups = np.repeat(range(len(subject.groups)), stored["rule"]["sizes"])
        if len(groups) != len(scores):
            raise ValueError("its groups do not fit together")
        calibrations = _calibrations(subject, scores, groups, bands)
        # The certificate takes its confidence from the plan, and its thresholds from the bands.
        if math.prod(1 - own.band.delta for own in calibrations if own) < 1 - plan.delta - 1e-9:
            raise ValueError("its bands were made for another delta")
        return cls(subject, evaluation, calibrations, margin, stored["summary"])


def weight_within(scores: Floats, groups: Ints, weights: Floats, cutoffs: Floats) -> Floats:
    """At each α, the weight of the scores that lie within their group's cut-off."""
    within = np.zeros(cutoffs.shape[1])
    for group, rows in members(groups):
        rows = rows[np.argsort(scores[rows])]
        counts = np.searchsorted(scores[rows], cutoffs[group], side="right")
        within += np.append(0, weights[rows].cumsum())[counts]
    return within


def _calibrations(
    subject: Subject, scores: Floats, groups: Ints, bands: dict[int, Band] | None = None
) -> tuple[Calibration | None, ...]:
    """`bands` are those of a saved file, by their number of rows."""
    sizes = np.bincount(groups, minlength=len(subject.groups))
    parts = np.split(scores[np.argsort(groups, kind="stable")], sizes.cumsum()[:-1])
    filled = int(np.count_nonzero(sizes))
    bands = bands or {n: plan_band(subject.plan, n, filled) for n in set(sizes.tolist()) - {0}}
    return tuple(Calibration(np.sort(own), bands[len(own)]) if len(own) else None for own in parts)


def _margin(subject: Subject, sample: Sample) -> Margin:
    return subject.task.margin(sample.sets, sample.scores, subject.derives_probabilities)


@lru_cache(maxsize=256)
def _rows_needed(plan: Plan, groups: int, alpha: float) -> int | None:
    return rows_needed(lambda n: plan_band(plan, n, groups), alpha)
