"""The analysis: calibrated once, then asked about any α."""

import os
import threading
import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Real
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from simconf_core.analysis import archive, cautions, history, wording
from simconf_core.analysis.assumptions import assumption_warnings
from simconf_core.analysis.certificate import certificate
from simconf_core.analysis.curve import baseline_curves, curve_at, unbounded_groups
from simconf_core.analysis.history import Attempt
from simconf_core.analysis.record import Record, make_record, same_model
from simconf_core.bands.alphas import alpha_stops, checked_alpha
from simconf_core.errors import InputError, quoted
from simconf_core.files import atomic_write
from simconf_core.models.fitting import fit_scorer, sets_for
from simconf_core.models.scorer import Progress, Scorer, silent, within
from simconf_core.planning import Plan, prepare
from simconf_core.planning.columns import select, tidy
from simconf_core.planning.labels import EMPTY
from simconf_core.planning.plan import holds_frozen, plan_as_json
from simconf_core.planning.split import Role
from simconf_core.scores import Sets, row_arrays

RECALIBRATED = (
    "The model came out differently when it was fitted again, probably because a library, the "
    "processor or the estimator changed. The thresholds were recalibrated for it on the same rows, "
    "so the guarantee holds, but the sets and the curve may differ from those saved."
)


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
    fitting = 0.0 if setup.supplied else 0.85
    scorer, tried = fit_scorer(setup, within(progress, 0, fitting))
    analysis = Analysis(
        make_record(setup, scorer, tried, within(progress, fitting, 1)), scorer, earlier
    )
    progress(1, "Done")
    return analysis


def load(path: archive.PathOrFile, *, model: Any = None) -> "Analysis":
    """Open a saved analysis, with no refit. `model` is your own estimator, if the plan had one."""
    record, stored = archive.read(path, model)
    try:
        analysis = Analysis(record, None, history.checked_attempts(stored["attempts"]))
        analysis._restore(stored)
    except (KeyError, TypeError) as error:
        raise InputError(f"The saved analysis is damaged: {error!r}. Save it again.") from error
    described = plan_as_json(analysis.plan)["model"] == stored["plan"]["model"]
    if not described or holds_frozen(model):
        # Now, or the certificate would name this estimator beside the thresholds of another.
        scorer_of(analysis)
        if record_of(analysis) is not record:
            warnings.warn(RECALIBRATED, stacklevel=2)
    return analysis


class Analysis:
    """Made by `analyze` or `load`."""

    def __init__(self, record: Record, scorer: Scorer | None, earlier: Sequence[Attempt]) -> None:
        self._record = record
        self.alpha: float | None = None
        self.pins: tuple[float, ...] = ()
        self._scorer, self._earlier = scorer, tuple(earlier)
        self._refitting = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_refitting"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _refitting=threading.Lock())

    def __repr__(self) -> str:
        record = self._record
        rows = len(record.calibration_scores)
        return f"<Analysis: {self.task}, {record.recipe.title}, {rows:,} calibration rows>"

    @property
    def plan(self) -> Plan:
        return self._record.setup.plan

    @property
    def task(self) -> str:
        return self._record.setup.task

    @property
    def notes(self) -> list[str]:
        """What was assumed about the data, and what looks wrong with it, as sentences."""
        return [*self._record.setup.notes, *self.warnings]

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The notes that say what looks wrong."""
        return (*assumption_warnings(self._record), *cautions.calibration_cautions(self._record))

    @cached_property
    def attempts(self) -> tuple[Attempt, ...]:
        """The different plans tried on this data, this one included."""
        record = self._record
        outcome = record.calibration_scores, *row_arrays(record.shown).values()
        own = history.attempt_of(record.setup, self._origin["fingerprint"], outcome)
        return history.distinct([*self._earlier, own])

    def curve(self) -> pd.DataFrame:
        """A row for each stop of α: the threshold, the bounds on coverage, and the estimates."""
        return self._curve.copy()

    def baselines(self) -> pd.DataFrame:
        """Curves of the one-α methods, for comparison. None is valid for an α picked by eye."""
        return baseline_curves(self._record, alpha_stops(self.plan.alpha_range))

    def alpha_for_size(self, size: float) -> float:
        """The smallest stop whose mean size is at most `size`."""
        if not isinstance(size, Real) or np.isnan(float(size)):
            raise InputError(f"size must be a number; got {size!r}.")
        alphas, sizes = self._curve["alpha"], self._curve["mean_size"]
        if sizes.isna().all():
            raise InputError("These sets have no size to measure. Choose α by coverage instead.")
        pending, never = unbounded_groups(self._record, alphas.to_numpy())
        if not (small := (sizes <= size) & ~pending).any():
            raise InputError(
                f"No α up to {alphas.iloc[-1]:g} gives a "
                f"{wording.size_name(self._record.setup).lower()} of at most {size:g}. The "
                f"smallest is {wording.number(sizes.iloc[-1])}."
                + (f" The group {quoted(never)} has too few rows for any α." if never else "")
            )
        if never:
            warnings.warn(f"That size leaves out {quoted(never)}, where it is ∞.", stacklevel=2)
        return float(alphas[small].iloc[0])

    def rows(self, part: str) -> pd.DataFrame:
        """The rows of one part: "train", "calibration", "test" or "unlabelled"."""
        parts = {role.name.lower(): role for role in Role}
        if part not in parts:
            raise InputError(f"There is no part {part!r}. Choose one of {quoted(parts)}.")
        return self._record.setup.rows(parts[part])

    def scores(self, frame: pd.DataFrame) -> pd.Series:
        """The score of each row's own target: it is in the set when this is at most the cut-off."""
        rows, setup = tidy(frame), self._record.setup
        sets = sets_of(self, rows)
        if self.task in ("density", "scores"):
            return pd.Series(sets.scores(setup.truth(rows)), frame.index, name="score")
        truth = setup.truth(select(rows, [str(self.plan.target)], "scores"))
        scores = sets.scores(truth)
        empty = truth == EMPTY if self.task == "classification" else np.isnan(truth)
        return pd.Series(np.where(empty, np.nan, scores), frame.index, name="score")

    def predict(self, frame: pd.DataFrame, alpha: float) -> pd.DataFrame:
        """The certified set of each row. It warns of sets that hold everything, and of odd rows."""
        rows, alpha, before = tidy(frame), self._checked(alpha), self._record
        sets = sets_of(self, rows)
        for caution in (
            *([] if self._record is before else [RECALIBRATED]),
            *cautions.too_few_rows(self._record, alpha),
            *cautions.new_row_cautions(self._record, rows, sets),
            *cautions.shift_cautions(self._record, rows),
        ):
            warnings.warn(caution, stacklevel=2)
        columns = sets.columns(self._record.rule.row_cutoffs(rows, alpha))
        lists = {
            n: pd.Series(v.to_pylist(), dtype=object).to_numpy()
            for n, v in columns.items()
            if isinstance(v, pa.Array)
        }
        return pd.DataFrame(columns | lists, index=frame.index)

    def certificate(self, alpha: float) -> dict[str, Any]:
        """What is guaranteed at α, and all that it rests on, as a dict that JSON can hold."""
        return certificate(
            self._record, self._checked(alpha), self.attempts, self.notes, self._origin
        )

    def save(
        self,
        path: str | os.PathLike[str] | IO[bytes],
        *,
        alpha: float | None = None,
        pins: Iterable[float] | None = None,
    ) -> None:
        """Write the analysis, its data included, with the α that you chose and any pinned."""
        alpha = self.alpha if alpha is None else alpha
        state = {
            "alpha": None if alpha is None else self._checked(alpha),
            "pins": [self._checked(pin) for pin in (self.pins if pins is None else pins)],
            "attempts": self.attempts,
            "warnings": self.warnings,
            **self._origin,
        }
        if isinstance(path, str | os.PathLike):
            with atomic_write(path) as file:
                archive.write(file, self._record, state)
        else:
            archive.write(path, self._record, state)

    def _refit(self, progress: Progress) -> Scorer:
        saved = self._record
        if isinstance(self.plan.model, archive.AbsentEstimator):
            self.plan.model.fit()
        scorer, tried = fit_scorer(saved.setup, within(progress, 0, 0.8), saved.recipe)
        tried = saved.tried if tried[0] == saved.recipe else tried
        fresh = make_record(saved.setup, scorer, tried, within(progress, 0.8, 1))
        if not same_model(fresh, saved):
            self._record, self._earlier = fresh, self.attempts
            self.warnings = tuple(dict.fromkeys([RECALIBRATED, *self.warnings]))
            self._origin = self._origin | {"versions": history.library_versions()}
            self.__dict__.pop("_curve", None)
            del self.attempts
        return scorer

    def _restore(self, stored: dict[str, Any]) -> None:
        self.alpha = None if stored["alpha"] is None else self._checked(stored["alpha"])
        self.pins = tuple(map(self._checked, stored["pins"]))
        self.attempts, self.warnings = self._earlier, tuple(stored["warnings"])
        self._origin = {name: stored[name] for name in ("fingerprint", "versions")}

    def _checked(self, alpha: float) -> float:
        return checked_alpha(alpha, self.plan.alpha_range)

    @cached_property
    def _curve(self) -> pd.DataFrame:
        return curve_at(self._record, alpha_stops(self.plan.alpha_range))

    @cached_property
    def _origin(self) -> dict[str, Any]:
        data = history.fingerprint(self._record.setup.frame)
        return {"fingerprint": data, "versions": history.library_versions()}


# For the package's own exports and pages. They are functions, to stay out of the public interface.


def record_of(analysis: Analysis) -> Record:
    return analysis._record


def count_attempts(analysis: Analysis, others: Iterable[Attempt]) -> None:
    """Add attempts on the same data that were made after it was saved."""
    analysis.attempts = history.distinct([*analysis.attempts, *others])


def scorer_of(analysis: Analysis, progress: Progress = silent) -> Scorer:
    """The fitted score. After `load` it is fitted again, and checked against what was saved."""
    with analysis._refitting:
        if analysis._scorer is None:
            analysis._scorer = analysis._refit(progress)
        return analysis._scorer


def sets_of(analysis: Analysis, rows: pd.DataFrame) -> Sets:
    """The nested sets of tidy rows. This may recalibrate, so read thresholds only afterwards."""
    scorer = scorer_of(analysis)
    return sets_for(analysis._record.setup, scorer, rows)
