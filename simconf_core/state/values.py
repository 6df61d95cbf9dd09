"""The values behind an `Analysis`. An update or a refit makes new ones."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats
from simconf_core.bands.alphas import checked_alpha
from simconf_core.frames.columns import tidy
from simconf_core.frames.differences import Differences
from simconf_core.frames.schema import Schema
from simconf_core.guarantees import Guarantee
from simconf_core.guarantees.inputs import Sample
from simconf_core.models.fitting import sets_for
from simconf_core.models.recipe import Recipe
from simconf_core.models.scorers.base import Scorer
from simconf_core.plan import Plan
from simconf_core.planning import Setup, completed
from simconf_core.sets.base import RowSets
from simconf_core.state.attempts import Attempt, confidence, cost_of, spent_delta
from simconf_core.state.schema import needed_columns, table_schema

T = TypeVar("T")


class Lazy(Generic[T]):
    """A value that takes long, and is worked out when first asked for. It can be pickled."""

    def __init__(self, compute: Callable[..., T], *arguments: object) -> None:
        self._compute, self._arguments = compute, arguments

    @classmethod
    def of(cls, value: T) -> "Lazy[T]":
        return cls(_itself, value)

    @cached_property
    def value(self) -> T:
        return self._compute(*self._arguments)


def _itself(value: T) -> T:
    return value


@dataclass(frozen=True, eq=False)
class Previous:
    """The guarantee before the last update, and the model, if that update fitted another."""

    guarantee: Guarantee
    scorer: Scorer | None


@dataclass(frozen=True, eq=False, repr=False)
class State:
    setup: Setup
    # The models and scores that were tried, the winner first.
    tried: tuple[Recipe, ...]
    # None until a model that a saved file lacked has been fitted again.
    scorer: Scorer | None
    guarantee: Guarantee
    calibration_scores: Floats
    training_scores: Floats
    # The sets of the rows whose target is empty.
    unlabelled: RowSets
    # The data's fingerprint and the libraries' versions.
    origin: Lazy[dict[str, Any]]
    # The different plans tried on this data, this one included.
    attempts: Lazy[tuple[Attempt, ...]]
    # The warnings that the table gave, which no update changes.
    findings: Lazy[tuple[str, ...]]
    # The rows that each update was given, and what it takes to undo the last.
    batches: tuple[pd.DataFrame, ...] = ()
    previous: Previous | None = None

    @property
    def plan(self) -> Plan:
        return self.setup.plan

    @property
    def recipe(self) -> Recipe:
        return self.tried[0]

    @property
    def evaluation(self) -> Sample:
        """The test rows, or the calibration rows if there are none."""
        return self.guarantee.evaluation

    @cached_property
    def evaluation_rows(self) -> pd.DataFrame:
        return self.setup.rows(self.setup.evaluation_role)

    @property
    def held_out_scores(self) -> Floats:
        return held_out_scores(self.calibration_scores, self.evaluation)

    @property
    def confidence(self) -> float:
        return confidence(self.attempts.value)

    @property
    def delta(self) -> float:
        """That of all attempts together, or NaN for a guarantee that spends none."""
        return spent_delta(self.attempts.value) if self.guarantee.STATES_CONFIDENCE else np.nan

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.findings.value, *self.guarantee.cautions())

    @property
    def attempt_cautions(self) -> list[str]:
        """What the attempts have cost, if there were several and the guarantee spends δ."""
        attempts = self.attempts.value
        return [cost_of(attempts)] if len(attempts) > 1 and self.guarantee.STATES_CONFIDENCE else []

    def sentence(self, alpha: float) -> str:
        return "".join(self.guarantee.sentence(alpha, self.confidence))

    def checked(self, alpha: float) -> float:
        return checked_alpha(alpha, self.plan.alpha_range)

    @cached_property
    def schema(self) -> Schema:
        return table_schema(self.setup, self.scorer.encoder if self.scorer else None)

    def aligned(self, frame: object, with_target: bool = False) -> tuple[pd.DataFrame, Differences]:
        """New rows as the analysed table would have had them. Every way in passes through here."""
        rows = completed(tidy(frame), self.plan)
        return self.schema.align(rows, needed_columns(self.setup, with_target))

    def sets(self, rows: pd.DataFrame) -> RowSets:
        """The nested sets of aligned rows. It needs the model."""
        assert self.scorer
        return sets_for(self.setup, self.scorer, rows)

    def sample(self, rows: pd.DataFrame, purpose: str) -> Sample:
        """Aligned rows with their targets, as a guarantee takes them."""
        truth, sets = self.setup.new_truth(rows, purpose), self.sets(rows)
        groups, weights = self.setup.groups.codes(rows), np.ones(len(rows))
        return Sample(sets, truth, groups, weights, region=self.evaluation.region)


def held_out_scores(calibration_scores: Floats, evaluation: Sample) -> Floats:
    """Those of the calibration rows, and then of the test rows."""
    tested = evaluation.scores if evaluation.is_test else np.empty(0)
    return np.concatenate([calibration_scores, tested])
