"""The groupings that a table offers. All come from rows that do not calibrate."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints, thinned
from simconf_core.frames.columns import folded, is_date, is_number
from simconf_core.frames.guesses import looks_like_id
from simconf_core.frames.units import name_words
from simconf_core.guarantees.groups import MOST_BINS, MOST_VALUES, Groups
from simconf_core.guarantees.inputs import Sample
from simconf_core.plan import target_columns, target_title
from simconf_core.planning import Setup

MOST_COLUMNS = 200
MOST_ROWS = 20_000
_JUDGED_ROWS = 3000
_OUTCOME_WORD = re.compile(
    r"err(or)?s?|resid(ual)?s?|loss|(in)?correct|wrong|covered|missed|m?ape|mae|mse|nonconformity"
)


@dataclass(frozen=True, eq=False)
class Groupings:
    setup: Setup
    evaluation: Sample
    # By column and number of bins. Every choice for one model shares them.
    known: dict[tuple[str, int], Groups] = field(default_factory=dict)

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return self.setup.frame.iloc[thinned(self.setup.reference, MOST_ROWS)]

    @cached_property
    def named_columns(self) -> list[str]:
        """The columns that could hold groups, as far as the plan and their names show."""
        setup, plan = self.setup, self.setup.plan
        roles = {*target_columns(plan), plan.split, plan.unit, plan.time, plan.origin, plan.weight}
        if setup.supplied or not setup.task.has_target:
            # The prediction stands for its columns, and a density misses its extremes by design.
            roles.update(set(setup.inputs) - set(setup.width_columns))
        names = (name for name in setup.frame.columns if name not in roles)
        return [name for name in names if name in setup.features or not self._sounds_derived(name)]

    @cached_property
    def columns(self) -> list[str]:
        """Those of them that put rows in a few groups, and are not computed from the target."""
        names = self.named_columns[:MOST_COLUMNS]
        if self._rows.empty:
            return names
        return [name for name in names if self._has_groups(name) and not self._is_derived(name)]

    def of_column(self, name: str, bins: int = MOST_BINS) -> Groups:
        """With no rows to learn from, each of the table's values is a group."""
        if (name, bins) not in self.known:
            column = self.setup.frame[name]
            learnt_from = column if self._rows.empty else self._rows[name]
            self.known[name, bins] = Groups.of_column(learnt_from, bins).fitted_to(column)
        return self.known[name, bins]

    def can_group(self, name: str) -> bool:
        return not self._rows.empty or self.setup.frame[name].nunique() <= MOST_VALUES

    def _has_groups(self, name: str) -> bool:
        column = self._rows[name].iloc[:_JUDGED_ROWS]
        positions = thinned(self.setup.reference, MOST_ROWS)[:_JUDGED_ROWS]
        counts = column.value_counts(dropna=False)
        if len(counts) < 2 or looks_like_id(column, positions):
            return False
        common = counts.iloc[0] >= len(column) / 50
        return len(counts) <= MOST_VALUES or is_number(column) or (common and not is_date(column))

    def _sounds_derived(self, name: str) -> bool:
        words, target = name_words(name), name_words(target_title(self.setup.plan))
        has_target = bool(target) and folded(" ".join(target)) in folded(f" {' '.join(words)} ")
        named_after = has_target and set(target) < set(words) and not self.setup.labels
        return named_after or any(map(_OUTCOME_WORD.fullmatch, words))

    def _is_derived(self, name: str) -> bool:
        """Whether its groups are cut from the target or the error, and not from the prediction.

        Even a perfect model misses more in such groups. A feature is known before the target is.
        """
        setup = self.setup
        if name in setup.features or not (self.evaluation.is_test and setup.task.has_target):
            return False
        rows = setup.frame[[name]].iloc[setup.positions(setup.evaluation_role)[self._judged]]
        codes = Groups.of_column(rows[name], MOST_BINS).codes(rows)
        *by_outcomes, by_prediction = (_is_cut_from(codes, order) for order in self._orders)
        return any(by_outcomes) and not by_prediction

    @property
    def _judged(self) -> Ints:
        return thinned(np.arange(len(self.evaluation)), _JUDGED_ROWS)

    @cached_property
    def _orders(self) -> list[Ints]:
        """The judged rows in the order of each outcome, and then in that of the prediction."""
        sample = self.evaluation.take(self._judged)
        ties = np.random.default_rng(0).random(len(sample))
        return [np.lexsort((ties, by)) for by in (*self._outcomes(sample), sample.sets.prediction)]

    def _outcomes(self, sample: Sample) -> Iterator[Floats | Ints]:
        prediction, truth = sample.sets.prediction, sample.truth
        if self.setup.labels:
            yield (prediction == truth).astype(int)
        elif not self.setup.task.predicts_one:
            yield self.setup.task.summary(truth)
        else:
            error = truth - prediction
            with np.errstate(all="ignore"):
                yield from (truth, error, np.abs(error), error / truth, np.abs(error / truth))
        yield sample.scores


def _is_cut_from(codes: Ints, order: Ints) -> bool:
    """Whether the groups all but follow each other in this order of the rows."""
    shares = np.bincount(codes) / len(codes)
    by_chance = len(codes) * (1 - shares @ shares)
    changes = np.count_nonzero(np.diff(codes[order]))
    return bool(by_chance > 4 * len(shares) and changes < len(shares) + 0.02 * by_chance)
