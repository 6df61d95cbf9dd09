"""The analysis: calibrated once, then asked about any α."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import FrozenInstanceError, dataclass, field, replace
from functools import cached_property
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from simconf_core.analysis import history, monitoring, refitting, updating
from simconf_core.analysis.certificate import certificate
from simconf_core.analysis.checks import cautions
from simconf_core.analysis.checks.assumptions import assumption_warnings
from simconf_core.analysis.curve import alpha_for_size, baseline_curves, curve_at
from simconf_core.analysis.history import Attempt
from simconf_core.analysis.measuring import measure
from simconf_core.analysis.new_rows import needed_columns, table_schema, unknown_classes
from simconf_core.analysis.preview import known_trial
from simconf_core.analysis.refitting import RECALIBRATED, Model
from simconf_core.analysis.storage import archive
from simconf_core.analysis.storage.rowless import without_rows
from simconf_core.arrays import Floats, Ints
from simconf_core.bands.alphas import alpha_stops, checked_alpha
from simconf_core.errors import InputError, quoted
from simconf_core.files import OpenedFile, atomic_write
from simconf_core.frames.columns import select, tidy
from simconf_core.frames.differences import Differences
from simconf_core.frames.schema import Schema
from simconf_core.frames.units import unit_keys
from simconf_core.models.fitting import fit_scorer, scored_blocks, sets_for
from simconf_core.models.recipe import Recipe
from simconf_core.plan import Plan, holds_frozen, plan_as_json
from simconf_core.planning import Role, Setup, completed, prepare
from simconf_core.progress import Progress, silent, within
from simconf_core.sets import Sets
from simconf_core.sets.region import Region
from simconf_core.tables import Table, read_alike
from simconf_core.tables.source import PathOrFile
from simconf_core.tasks.rule import Rule


def analyze(
    frame: pd.DataFrame,
    plan: Plan,
    *,
    earlier: Iterable[Attempt] = (),
    progress: Progress | None = None,
) -> "Analysis":
    """Split the rows, fit a score, and certify it for every α in the plan's range.

    `earlier` is the `attempts` of the last analysis of the same data, if you have seen one.
    `progress(share, doing)` is called along the way, and may raise to cancel.
    """
    progress, earlier = progress or silent, history.checked_attempts(earlier)
    setup = prepare(frame, plan)
    earlier = history.counting(earlier, setup)
    fitting = 0.0 if setup.supplied else 0.85
    scorer, tried = fit_scorer(setup, within(progress, 0, fitting), trial=known_trial(setup))
    setup = replace(setup, notes=(*setup.notes, *getattr(scorer, "notes", ())))
    measured = measure(setup, scorer, tried[0], within(progress, fitting, 1))
    progress(1, "Done")
    return Analysis(setup, tried, earlier, model=Model(scorer), **measured)


def load(path: archive.PathOrFile, *, model: Any = None) -> "Analysis":
    """Open a saved analysis, with no refit. `model` is your own estimator, if the plan had one."""
    opened = OpenedFile(path) if isinstance(path, str | os.PathLike) else None
    saved, described = archive.read(path, model)
    analysis = Analysis(model=Model(saved.pop("scorer")), **saved, counted=True, opened=opened)
    changed = plan_as_json(analysis.plan)["model"] != described or holds_frozen(model)
    # Now, or the certificate would name this estimator beside the thresholds of another.
    if changed and analysis.fitted() is not analysis:
        warnings.warn(RECALIBRATED, stacklevel=2)
    return analysis.latest


@dataclass(eq=False, repr=False)
class Analysis:
    """Made by `analyze` or `load`. It is frozen, but for the `alpha` and `pins` to save with it."""

    setup: Setup
    tried: tuple[Recipe, ...]
    earlier: tuple[Attempt, ...]
    rule: Rule
    calibration_scores: Floats
    training_scores: Floats
    # The sets of `shown_rows`, and of the rows whose target is empty.
    shown: Sets
    unlabelled: Sets
    region: Region | None
    model: Model = field(default_factory=Model)
    # The batches of rows that `update` was given.
    later: tuple[pd.DataFrame, ...] = ()
    # What it takes to undo the last of them.
    previous: updating.Previous | None = None
    # In place of rows that were not saved: the curve's estimates, and marks of the units.
    summary: dict[str, Floats] | None = None
    stated_units: dict[str, np.ndarray] | None = None
    # What a saved file states, and is otherwise worked out when first asked for.
    counted: bool = False
    stated_warnings: tuple[str, ...] | None = None
    stated_origin: dict[str, Any] | None = None
    # The file that it was loaded from, and whether it has been updated since.
    opened: OpenedFile | None = None
    moved_on: bool = False
    alpha: float | None = None
    pins: tuple[float, ...] = ()

    def __setattr__(self, name: str, value: Any) -> None:
        if "pins" in vars(self) and name not in ("alpha", "pins"):
            raise FrozenInstanceError(f"An analysis cannot be changed, so {name} cannot be set.")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        draws = f"{len(self.calibration_scores):,} calibration {self.setup.draw}s"
        return f"<Analysis: {self.task}, {self.recipe.title}, {draws}>"

    @property
    def plan(self) -> Plan:
        return self.setup.plan

    @property
    def task(self) -> str:
        return self.setup.task.name

    @property
    def notes(self) -> list[str]:
        """What was assumed about the data, and what looks wrong with it, as sentences."""
        return [*self.setup.notes, *self.warnings]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that say what looks wrong."""
        return (*self.latest.findings, *self.latest.rule.cautions(self.latest))

    @property
    def attempts(self) -> tuple[Attempt, ...]:
        """The different plans tried on this data, this one included."""
        return self.latest._attempts

    def curve(self) -> pd.DataFrame:
        """A row for each stop of α: the threshold, the bounds on coverage, and the estimates."""
        return self.latest._curve.copy()

    def baselines(self) -> pd.DataFrame:
        """Curves of the one-α methods, for comparison. None is valid for an α picked by eye."""
        return baseline_curves(self.latest, alpha_stops(self.plan.alpha_range))

    def alpha_for_size(self, size: float) -> float:
        """The smallest stop whose mean size is at most `size`."""
        return alpha_for_size(self.latest, size)

    def rows(self, part: str) -> pd.DataFrame:
        """The rows of one part: "train", "calibration", "test" or "unlabelled"."""
        parts = {role.name.lower(): role for role in Role}
        if part not in parts:
            raise InputError(f"There is no part {part!r}. Choose one of {quoted(parts)}.")
        if self.setup.frame.empty:
            raise InputError("This analysis was saved without its rows.")
        return self.setup.rows(parts[part])

    def read_table(self, source: PathOrFile, **overrides: Any) -> Table:
        """Read new rows as the analysed table was read. It takes `read_table`'s options."""
        return read_alike(source, self.schema.reading, **overrides)

    def scores(self, frame: pd.DataFrame) -> pd.Series:
        """The score of each row's own target, which `certificate` says where to cut."""
        rows, differences = self.aligned(frame, with_target=True)
        sets, truth = self.sets(rows), self.truth(rows, "scores")
        for caution in (*differences.sentences(), *unknown_classes(self.setup, rows, truth)):
            warnings.warn(caution, stacklevel=2)
        scores = np.where(self.setup.task.known(truth), sets.scores(truth), np.nan)
        return pd.Series(scores, rows.index, name="score")

    def predict(self, frame: pd.DataFrame, alpha: float, *, details: bool = False) -> pd.DataFrame:
        """The certified set of each row. It warns of sets that hold everything, and of odd rows."""
        (rows, differences), alpha, before = self.aligned(frame), self.checked(alpha), self.latest
        sets, fitted = self.sets(rows), self.fitted()
        for caution in (
            *([] if fitted is before else [RECALIBRATED]),
            *cautions.too_few_rows(fitted, alpha),
            *differences.sentences(),
            *cautions.new_row_cautions(fitted, rows, sets),
            *cautions.shift_cautions(fitted, rows),
        ):
            warnings.warn(caution, stacklevel=2)
        columns = sets.columns(fitted.rule.row_cutoffs(rows, alpha))
        columns |= self.details(rows, alpha) if details else {}
        lists = {
            n: pd.Series(v.to_pylist(), dtype=object).to_numpy()
            for n, v in columns.items()
            if isinstance(v, pa.Array)
        }
        return pd.DataFrame(columns | lists, index=rows.index)

    def update(
        self, frame: pd.DataFrame, refit: bool = False, *, allow_gap: bool = False
    ) -> "Analysis":
        """A new analysis, moved by one batch of later rows whose truth is known. It needs `time`.

        With `refit`, the chosen model is also fitted again, on all rows so far. Rows that lie far
        after the last time seen are refused as a likely typo, unless you give `allow_gap`.
        """
        later, told = self.updated(frame, refit, allow_gap)
        for caution in told:
            warnings.warn(caution, stacklevel=2)
        return later

    def undo(self) -> "Analysis":
        """The analysis as it was before its last update. Its certificate counts undone batches."""
        old = self.latest
        rule, scorer = updating.undone(old)
        model = old.model if rule.refitted == getattr(old.rule, "refitted", None) else Model(scorer)
        return old._following(self, rule=rule, later=old.later[:-1], previous=None, model=model)

    def check(self, frame: pd.DataFrame, alpha: float) -> monitoring.Check:
        """Test the certificate on rows whose truth is known. It stays valid as a file grows."""
        rows, differences = self.aligned(frame, with_target=True)
        result = monitoring.check(self.fitted(), rows, self.checked(alpha))
        return replace(result, message=" ".join([result.message, *differences.sentences()]))

    def certificate(self, alpha: float) -> dict[str, Any]:
        """What is guaranteed at α, and all that it rests on, as a dict that JSON can hold."""
        return certificate(self.latest, self.checked(alpha))

    def save(
        self,
        path: str | os.PathLike[str] | IO[bytes],
        *,
        alpha: float | None = None,
        pins: Iterable[float] | None = None,
        rows: bool = True,
    ) -> None:
        """Write the analysis, with the α that you chose and any pinned. `rows` keeps its data."""
        saved = self.latest if rows else without_rows(self.fitted())
        alpha = self.alpha if alpha is None else alpha
        choice = {
            "alpha": None if alpha is None else self.checked(alpha),
            "pins": [self.checked(pin) for pin in (self.pins if pins is None else pins)],
        }
        if isinstance(path, str | os.PathLike):
            own = self.opened if self.opened and self.opened.is_at(path) else None
            with own.writing(self.moved_on) if own else atomic_write(path) as file:
                archive.write(file, saved, choice)
        else:
            archive.write(path, saved, choice)

    # The rest serves the package's own pages and exports, and is no part of the public interface.

    @property
    def latest(self) -> "Analysis":
        return self.model.successor or self

    def fitted(self, progress: Progress = silent) -> "Analysis":
        """This analysis with its model at hand, or a recalibrated one if the model has changed."""
        with self.model.lock:
            if not (self.model.scorer or self.model.successor):
                refitting.refit(self, progress)
        return self.latest

    def updated(self, frame: Any, refit: bool, allow_gap: bool) -> tuple["Analysis", list[str]]:
        """As `update`, with its cautions as values."""
        updating.check_can_update(self, refit)
        old = self.fitted()
        rows, differences = old.aligned(frame, with_target=True)
        rule, batch, told = updating.updated(old, rows, allow_gap)
        previous = updating.Previous(old.rule, old.model.scorer if refit else None)
        new = old._following(self, rule=rule, later=(*old.later, batch), previous=previous)
        if refit:
            scorer = updating.refitted(new, rule.last, silent)
            new = replace(new, rule=replace(rule, refitted=rule.last), model=Model(scorer))
        return new, [*differences.sentences(), *told]

    def _following(self, chosen: "Analysis", **changes: Any) -> "Analysis":
        """The next state of this analysis, with the α and the pins of `chosen`."""
        known = vars(self).get("findings", self.stated_warnings)
        changes |= {"stated_warnings": known, "moved_on": True}
        return replace(self, **changes, alpha=chosen.alpha, pins=chosen.pins)

    @cached_property
    def schema(self) -> Schema:
        encoder = getattr(self.model.scorer, "encoder", None)
        return table_schema(self.setup, self.rule.groups, encoder, self.unit_keys)

    def aligned(self, frame: Any, with_target: bool = False) -> tuple[pd.DataFrame, Differences]:
        """New rows as the analysed table would have had them. Every way in passes through here."""
        rows = completed(tidy(frame), self.plan)
        return self.schema.align(rows, needed_columns(self.setup, with_target))

    def sets(self, rows: pd.DataFrame) -> Sets:
        """The nested sets of tidy rows. Cut them by the rule of `fitted()`."""
        scorer = self.fitted().model.scorer
        assert scorer
        return sets_for(self.setup, scorer, rows)

    def details(self, rows: pd.DataFrame, alpha: float) -> dict[str, Any]:
        """The columns that `details=True` adds, for tidy rows."""
        fitted = self.fitted()
        assert fitted.model.scorer
        first, *rest = scored_blocks(self.setup, fitted.model.scorer, rows)
        task, sets = self.setup.task, first.joined(rest)
        sets = sets if task.details_need_model else task.finish(self.setup, sets)
        return task.details(sets, fitted.rule.row_cutoffs(rows, alpha))

    def truth(self, rows: pd.DataFrame, purpose: str) -> np.ndarray:
        task = self.setup.task
        return task.truth(
            self.setup, select(rows, [str(self.plan.target)] * task.has_target, purpose)
        )

    @property
    def confidence(self) -> float:
        return history.confidence(self.attempts)

    @property
    def delta(self) -> float:
        """That of all attempts together. Later rows have none."""
        return history.spent_delta(self.attempts) if self.rule.states_confidence else np.nan

    @cached_property
    def unit_keys(self) -> dict[str, np.ndarray]:
        """The marks of the units in each part of the split."""
        if self.stated_units is not None or self.plan.unit is None:
            return self.stated_units or {}
        keys, parts = unit_keys(self.setup.frame[self.plan.unit]), list(Role)[:3]
        return {role.name.lower(): np.unique(keys[self.setup.roles == role]) for role in parts}

    @property
    def unit_counts(self) -> dict[str, int]:
        return {part: len(keys) for part, keys in self.unit_keys.items()}

    def checked(self, alpha: float) -> float:
        return checked_alpha(alpha, self.plan.alpha_range)

    @property
    def recipe(self) -> Recipe:
        return self.tried[0]

    @property
    def has_test_rows(self) -> bool:
        return self.setup.shown_role == Role.TEST

    @cached_property
    def shown_rows(self) -> pd.DataFrame:
        return self.setup.rows(self.setup.shown_role)

    @cached_property
    def shown_truth(self) -> np.ndarray:
        return self.setup.truths[self.setup.roles == self.setup.shown_role]

    @cached_property
    def shown_scores(self) -> Floats:
        return self.shown.scores(self.shown_truth)

    @cached_property
    def shown_groups(self) -> Ints:
        return self.rule.codes(self.shown_rows)

    @property
    def held_out_scores(self) -> Floats:
        extra = self.shown_scores if self.has_test_rows else np.empty(0)
        return np.concatenate([self.calibration_scores, extra])

    @cached_property
    def origin(self) -> dict[str, Any]:
        return self.stated_origin or history.origin(history.fingerprint(self.setup.frame))

    @cached_property
    def findings(self) -> tuple[str, ...]:
        """The warnings that the table gave, which no update changes."""
        stated = self.stated_warnings
        return tuple(assumption_warnings(self)) if stated is None else stated

    @cached_property
    def _attempts(self) -> tuple[Attempt, ...]:
        if self.counted:
            return history.distinct(self.earlier)
        outcome = self.calibration_scores, *self.shown.arrays
        own = history.attempt_of(self.setup, self.origin["fingerprint"], outcome)
        return history.distinct([*self.earlier, own])

    @cached_property
    def _curve(self) -> pd.DataFrame:
        return curve_at(self, alpha_stops(self.plan.alpha_range))
