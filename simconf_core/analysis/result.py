"""The analysis: calibrated once, then asked about any α."""

import os
import threading
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import FrozenInstanceError, replace
from typing import IO, Any

import numpy as np
import pandas as pd

from simconf_core.analysis import choosing, groups, monitoring, refitting, updating
from simconf_core.analysis.case import case_facts, typical_row, with_values
from simconf_core.analysis.certificate import certificate
from simconf_core.analysis.checks.cautions import unknown_classes
from simconf_core.analysis.choosing import SAME, Unchanged
from simconf_core.analysis.curve import alpha_for_size, baseline_curves
from simconf_core.analysis.measuring import certify, score_table
from simconf_core.analysis.preview import Preview, fitting_trial
from simconf_core.analysis.refitting import RECALIBRATED
from simconf_core.analysis.review import Review
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.errors import InputError, quoted
from simconf_core.files import OpenedFile, atomic_write
from simconf_core.guarantees.alarm import Check
from simconf_core.guarantees.base import Alpha
from simconf_core.models.fitting import fit_scorer
from simconf_core.plan import Plan, holds_frozen, plan_as_json
from simconf_core.planning import Role, prepare
from simconf_core.planning.choices import Choice
from simconf_core.progress import Progress, silent, within
from simconf_core.state import Lazy, State
from simconf_core.state.attempts import Attempt, checked_attempts, counting, distinct
from simconf_core.storage import archive
from simconf_core.tables import Table, read_alike
from simconf_core.tables.source import PathOrFile


def analyze(
    frame: pd.DataFrame,
    plan: Plan,
    *,
    earlier: Iterable[Attempt] = (),
    previews: Iterable[Preview] = (),
    progress: Progress | None = None,
) -> "Analysis":
    """Split the rows, fit a score, and certify it for every α in the plan's range.

    `earlier` is the `attempts` of the last analysis of the same data, if you have seen one.
    `previews` count as their `attempts` would, and save choosing the same model again.
    `progress(share, doing)` is called along the way, and may raise to cancel.
    """
    progress, earlier, previews = progress or silent, checked_attempts(earlier), tuple(previews)
    setup = prepare(frame, plan)
    trial = fitting_trial(previews, setup)
    earlier = counting([*earlier, *(own for seen in previews for own in seen.attempts)], setup)
    fitting = 0.0 if setup.supplied else 0.85
    scorer, tried = fit_scorer(setup, within(progress, 0, fitting), trial=trial)
    setup = replace(setup, notes=(*setup.notes, *scorer.notes))
    scored = fitting + 0.9 * (1 - fitting)
    outputs = score_table(setup, scorer, within(progress, fitting, scored))
    progress(scored, "Computing the thresholds")
    state = certify(setup, scorer, tried, outputs, earlier)
    progress(1, "Done")
    return Analysis(state)


def load(path: archive.PathOrFile, *, model: Any = None) -> "Analysis":
    """Open a saved analysis, with no refit. `model` is your own estimator, if the plan had one."""
    opened = OpenedFile(path) if isinstance(path, str | os.PathLike) else None
    saved = archive.read(path, model)
    analysis = Analysis(saved.state, saved.alpha, saved.pins, opened)
    changed = plan_as_json(analysis.plan)["model"] != saved.model or holds_frozen(model)
    # Now, or the certificate would name this estimator beside the thresholds of another.
    if changed and fitted_state(analysis).guarantee is not saved.state.guarantee:
        warnings.warn(RECALIBRATED, stacklevel=2)
    return analysis


class Analysis:
    """Made by `analyze` or `load`. It is frozen, but for the `alpha` and `pins` to save with it."""

    alpha: Alpha | None
    pins: tuple[float, ...]
    _state: State
    # The file that it was loaded from, and whether it has been updated since.
    _opened: OpenedFile | None
    _is_updated: bool
    _lock: threading.Lock

    def __init__(
        self,
        state: State,
        alpha: Alpha | None = None,
        pins: tuple[float, ...] = (),
        opened: OpenedFile | None = None,
        is_updated: bool = False,
    ) -> None:
        vars(self).update(_state=state, alpha=alpha, pins=pins, _opened=opened)
        vars(self).update(_is_updated=is_updated, _lock=threading.Lock())

    def __setattr__(self, name: str, value: object) -> None:
        if name not in ("alpha", "pins"):
            raise FrozenInstanceError(f"An analysis cannot be changed, so {name} cannot be set.")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[type["Analysis"], tuple[object, ...]]:
        return Analysis, (self._state, self.alpha, self.pins, self._opened, self._is_updated)

    def __repr__(self) -> str:
        state = self._state
        draws = f"{len(state.calibration_scores):,} calibration {state.setup.noun}s"
        return f"<Analysis: {self.task}, {state.recipe.title_for(state.plan.side)}, {draws}>"

    @property
    def plan(self) -> Plan:
        return self._state.plan

    @property
    def task(self) -> str:
        return self._state.setup.task.name

    @property
    def notes(self) -> list[str]:
        """What was assumed about the data, and what looks wrong with it, as sentences."""
        return [*self._state.setup.notes, *self.warnings]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that say what looks wrong."""
        return self._state.warnings

    @property
    def attempts(self) -> tuple[Attempt, ...]:
        """The different plans tried on this data, this one included."""
        return self._state.attempts.value

    def curve(self) -> pd.DataFrame:
        """One row for each value of α on the slider: the threshold, bounds and estimates."""
        return self._state.guarantee.whole_curve.copy()

    def baselines(self) -> pd.DataFrame:
        """Curves of the one-α methods, for comparison. None is valid for an α picked by eye."""
        return baseline_curves(self._state, self._state.guarantee.stops)

    def alpha_for_size(self, size: float) -> float:
        """The smallest α on the slider whose mean size is at most `size`.

        Where the size is a mean lower limit, it is to be at least `size`.
        """
        alpha, cautions = alpha_for_size(self._state.guarantee, self._state.setup.size_name, size)
        _warn(cautions)
        return alpha

    def coverage_by(self, column: str, alpha: Alpha) -> pd.DataFrame:
        """How the test rows fare in each group of a column or `PREDICTION`, the worst first."""
        state, largest = self._at_hand().at_alpha(alpha)
        return groups.coverage_by(state, column, largest)

    def weak_groups(self, alpha: Alpha) -> pd.DataFrame:
        """The groups of test rows that fall clearly short of 1 − α, the worst first."""
        return groups.weak_groups(*self._state.at_alpha(alpha))

    def choices(self) -> pd.DataFrame:
        """What `choose` can take, with each entry's share of δ."""
        return choosing.choice_table(self._state)

    def choose(
        self,
        *,
        by: str | Unchanged | None = SAME,
        goal: str | Unchanged = SAME,
        positive: object = SAME,
        predictions: str | Iterable[str] | Mapping[Any, str] | Unchanged = SAME,
        prevalence: float | Unchanged | None = SAME,
        **fixed: object,
    ) -> "Analysis":
        """Another entry of `choices`, with no refit, no new attempt and the same confidence.

        What you leave out stays as it is, but a new goal drops `by` and `positive`, and another
        class to flag drops `prevalence`. Flags take any `prevalence`, with or without free choices
        or rows, and None stands for the table's own.
        """
        if fixed:
            raise InputError(
                f"{quoted(fixed)} is fixed by the plan. Only by, goal, positive, predictions and "
                "prevalence can be chosen after looking."
            )
        given = {"by": by, "goal": goal, "positive": positive, "predictions": predictions}
        asked = {name: value for name, value in given.items() if value is not SAME}
        found = with_choice(self, choosing.find_choice(self._state, asked)) if asked else self
        return with_prevalence(found, found.plan.prevalence if prevalence is SAME else prevalence)

    def _at_hand(self) -> State:
        """With the model, if that needs no fitting."""
        return fitted_state(self) if self._state.setup.supplied else self._state

    def rows(self, part: str) -> pd.DataFrame:
        """The rows of one part: "train", "calibration", "test" or "unlabelled"."""
        parts = {role.name.lower(): role for role in Role}
        if part not in parts:
            raise InputError(f"There is no part {part!r}. Choose one of {quoted(parts)}.")
        if not self._state.setup.has_rows:
            raise InputError("This analysis was saved without its rows.")
        return self._state.setup.rows(parts[part])

    def read_table(self, source: PathOrFile, **overrides: Any) -> Table:
        """Read new rows as the analysed table was read. It takes `read_table`'s options."""
        return read_alike(source, self._state.schema.reading, **overrides)

    def scores(self, frame: pd.DataFrame) -> pd.Series:
        """The score of each row's own target, to compare with the certificate's cut-off."""
        state = fitted_state(self)
        rows, differences = state.aligned(frame, with_target=True)
        sets, truth = state.sets(rows), state.setup.new_truth(rows, "scores")
        _warn([*differences.sentences(), *unknown_classes(state.setup, rows, truth)])
        scores = sets.scores(truth) / state.guarantee.row_scales(rows, sets)
        scores = np.where(state.setup.task.known(truth), scores, np.nan)
        return pd.Series(scores, rows.index, name="score")

    def predict(self, frame: pd.DataFrame, alpha: Alpha, *, details: bool = False) -> pd.DataFrame:
        """The certified set of each row. It warns of sets that hold everything, and of odd rows."""
        self._state.at_alpha(alpha)  # Before any slow work.
        scored, cautions = score_rows(self, frame, [alpha])
        _warn(cautions)
        return scored.frame(scored.columns(alpha, details))

    def review(self, alpha: Alpha, frame: pd.DataFrame | None = None) -> pd.DataFrame:
        """As `predict`, for the test rows or these, with `held` and `uncertain` for each."""
        self._state.at_alpha(alpha)
        if frame is None:
            groups.check_has_test_rows(self._state)
            scored = next(ScoredRows.of_table(self._state))
        else:
            scored, cautions = score_rows(self, frame, [alpha])
            _warn(cautions)
        return scored.frame(scored.columns(alpha, False) | Review(scored, alpha).columns())

    def case(self, alpha: Alpha, values: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """The set of a typical row that has these values, as a dict that JSON can hold."""
        self._state.at_alpha(alpha)
        state = fitted_state(self)
        row = with_values(state, typical_row(state), {} if values is None else dict(values))
        return case_facts(*score_rows(self, row, [alpha]), alpha)

    def update(
        self,
        frame: pd.DataFrame,
        refit: bool = False,
        *,
        allow_gap: bool = False,
        only_new: bool = False,
    ) -> "Analysis":
        """A new analysis, moved by one batch of later rows whose truth is known. It needs `time`.

        With `refit`, the chosen model is also fitted again, on all rows so far. Rows that lie far
        after the last time seen are refused as a likely typo, unless you give `allow_gap`. Rows
        that it has had are refused too, unless `only_new` says to leave them out.
        """
        later, cautions = updated(self, frame, refit, allow_gap, only_new)
        _warn(cautions)
        return later

    def undo(self) -> "Analysis":
        """The analysis as it was before its last update. Its certificate counts undone batches."""
        updating.check_can_update(self._state, refit=False)
        state = self._state if self._state.previous else fitted_state(self)
        return _moved_on(self, updating.undone(state))

    def check(self, frame: pd.DataFrame, alpha: Alpha, *, representative: bool = False) -> Check:
        """Test the certificate on rows whose truth is known. It stays valid as a file grows.

        With `weight`, the rows need that column, unless they are `representative` of the weighted
        population itself.
        """
        state, largest = fitted_state(self).at_alpha(alpha)
        return monitoring.check(state, frame, largest, representative)

    def certificate(self, alpha: Alpha) -> dict[str, Any]:
        """What is guaranteed at α, and all that it rests on, as a dict that JSON can hold."""
        return certificate(*self._state.at_alpha(alpha))

    def save(
        self,
        path: str | os.PathLike[str] | IO[bytes],
        *,
        alpha: Alpha | None = None,
        pins: Iterable[float] | None = None,
        rows: bool = True,
    ) -> None:
        """Write the analysis, with the α that you chose and any pinned. `rows` keeps its data."""
        state = self._state if rows else fitted_state(self)
        alpha = self.alpha if alpha is None else alpha
        alpha = None if alpha is None else state.settled(alpha)
        pins = [state.checked(pin) for pin in (self.pins if pins is None else pins)]
        if not isinstance(path, str | os.PathLike):
            archive.write(path, state, alpha, pins, rows)
            return
        own = self._opened if self._opened and self._opened.is_at(path) else None
        with own.writing(self._is_updated) if own else atomic_write(path) as file:
            archive.write(file, state, alpha, pins, rows)


def state_of(analysis: Analysis) -> State:
    return analysis._state


def fitted_state(analysis: Analysis, progress: Progress = silent) -> State:
    """With the model at hand. If it came out differently, the analysis is recalibrated for it."""
    with analysis._lock:
        if analysis._state.scorer is None:
            vars(analysis)["_state"] = refitting.refit(analysis._state, progress)
    return analysis._state


def score_rows(
    analysis: Analysis, frame: pd.DataFrame, alphas: Iterable[Alpha]
) -> tuple[ScoredRows, list[str]]:
    """New rows with their sets, and all that should be said about those at these α."""
    before, state = analysis._state.guarantee, fitted_state(analysis)
    scored, alphas = ScoredRows.new(state, frame), list(alphas)
    cautions = [] if state.guarantee is before else [RECALIBRATED]
    cautions += [caution for alpha in alphas for caution in state.shortfall(alpha)]
    return scored, [*cautions, *scored.cautions(*alphas)]


def updated(
    analysis: Analysis, frame: pd.DataFrame, refit: bool, allow_gap: bool, only_new: bool
) -> tuple[Analysis, list[str]]:
    """As `Analysis.update`, with its cautions as values."""
    updating.check_can_update(analysis._state, refit)
    state, cautions = updating.updated(fitted_state(analysis), frame, refit, allow_gap, only_new)
    return _moved_on(analysis, state), cautions


def with_choice(analysis: Analysis, choice: Choice) -> Analysis:
    state = choosing.chosen(fitted_state(analysis), choice)
    # A chosen α means the same only for the same goal, and one for each group only for those.
    same = choice.goal == analysis.plan.goal and (
        state.setup.groups == analysis._state.setup.groups
        or not isinstance(analysis.alpha, Mapping)
    )
    alpha, pins = (analysis.alpha, analysis.pins) if same else (None, ())
    return Analysis(state, alpha, pins, analysis._opened, analysis._is_updated)


def with_prevalence(analysis: Analysis, prevalence: float | None) -> Analysis:
    state = choosing.at_prevalence(analysis._state, prevalence)
    return Analysis(state, analysis.alpha, analysis.pins, analysis._opened, analysis._is_updated)


def with_attempts(analysis: Analysis, more: Iterable[Attempt] = ()) -> Analysis:
    """A copy, which also counts these attempts."""
    attempts = Lazy.of(distinct([*analysis.attempts, *more]))
    return Analysis(replace(analysis._state, attempts=attempts), analysis.alpha, analysis.pins)


def _moved_on(analysis: Analysis, state: State) -> Analysis:
    return Analysis(state, analysis.alpha, analysis.pins, analysis._opened, is_updated=True)


def _warn(cautions: Iterable[str]) -> None:
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)
