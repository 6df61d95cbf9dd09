"""One visitor's work: their table, the plan they are drafting, the analysis and their α."""

import contextlib
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

import numpy as np

from simconf_core.analysis import Analysis, analyze, state_of, with_attempts, with_choice
from simconf_core.analysis.choosing import own_plan
from simconf_core.analysis.preview import Preview, preview
from simconf_core.errors import InputError
from simconf_core.examples import EXAMPLES
from simconf_core.files import Version
from simconf_core.guarantees.base import Alpha
from simconf_core.plan import FORECAST_FIELDS, Plan, plan_fields
from simconf_core.planning import Setup, prepare
from simconf_core.planning.backtests import Backtest, find_backtest
from simconf_core.planning.roles import without_role_columns
from simconf_core.progress import Progress, within
from simconf_core.state import State
from simconf_core.state.attempts import (
    Attempt,
    attempt_of,
    counting,
    distinct,
    fingerprint,
    on_same_data,
)
from simconf_core.tables import Table
from simconf_core.ui.state import autosave
from simconf_core.ui.state.job import Job
from simconf_core.ui.state.turns import SharedFit, turn
from simconf_core.ui.state.upload import Upload
from simconf_core.views.stops import STARTING_ALPHA, opening_alpha, slider_stops

COLUMN_CHOICES = ("target", "task", "features", "predictions", "predicted_by")
MOST_PREVIEWS = 5
OVERTAKEN = (
    "Another tab at this address, or an earlier click, has changed the analysis, so nothing was "
    "changed just now. Look at the analysis as it stands before you try again."
)
T = TypeVar("T")
_examples: dict[str, SharedFit] = {}


def _example_plan(name: str) -> Plan:
    return replace(EXAMPLES[name].plan, free_choices=True)


@cache
def _example_attempt(name: str) -> Attempt:
    return attempt_of(prepare(EXAMPLES[name].table(), _example_plan(name)), "")


def _as_last_chosen(analysis: Analysis, key: str | None) -> Analysis:
    state = state_of(analysis)
    if key is None or key == repr(state.choice.key):
        return analysis
    found = (own for own in state.choices.value.entries if repr(own.key) == key)
    return with_choice(analysis, next(found, state.choice))


class Workspace:
    def __init__(self, visitor: str) -> None:
        self.visitor = visitor
        self.upload: Upload | None = None
        self.draft: dict[str, Any] = {}
        # Part of widget keys, so that new data starts from fresh widgets.
        self.revision = 0
        self.job: Job | None = None
        self.analysis: Analysis | None = None
        self.analysed: Upload | None = None
        self.alpha = STARTING_ALPHA
        self.pins: tuple[float, ...] = ()
        # The groups that do not follow the slider.
        self.own_alphas: dict[str, float] = {}
        # The α and pins that each goal was left at.
        self._left_at: dict[str, tuple[float, tuple[float, ...]]] = {}
        self.new_rows: Upload | None = None
        self.trouble: str | None = None
        self.deleted = False
        self.previews: list[Preview] = []
        self.previewing = False
        self._previewed: list[Attempt] = []
        self._attempts: dict[str, list[Attempt]] = {}
        self._memory: dict[str, tuple[Any, Any]] = {}
        self._saving = threading.RLock()
        # Of the autosaved analysis, when this workspace last read or wrote it.
        self._version: Version = None

    @property
    def state(self) -> State:
        """The values of the analysis, to draw."""
        assert self.analysis
        return state_of(self.analysis)

    @property
    def shown(self) -> State:
        """The same, with each group that has an α of its own held to that."""
        state, own = self.state, self.own_alphas
        return self.remember("shown", (state, dict(own)), lambda: state.with_own_alphas(own))

    @property
    def asked(self) -> Alpha:
        """The α on screen, as `Analysis` takes it."""
        return self.state.each_alpha(self.alpha, self.own_alphas)

    @property
    def plan(self) -> Plan:
        """The draft's. Unlike Python, the dashboard leaves the choices free unless told not to."""
        return without_role_columns(Plan(**{"free_choices": True, **self.draft}))

    def remember(self, name: str, key: Hashable | tuple[Any, ...], make: Callable[[], T]) -> T:
        """The last value under this name, while its key is unchanged."""
        held = self._memory.get(name)
        if held is None or held[0] != key:
            held = self._memory[name] = (key, make())
        return held[1]

    def use(self, upload: Upload, plan: Plan | None = None) -> None:
        """Start on new data. The last analysis stays until another takes its place."""
        self.cancel()
        self.upload, self.revision = upload, self.revision + 1
        self.previews, self._left_at = [], {}
        self.draft = plan_fields(plan) if plan else {}

    def reread(self) -> None:
        """The same file was read another way. The draft stays if its target is still there."""
        assert self.upload
        self.cancel()
        self.upload, self.revision = replace(self.upload), self.revision + 1
        table, self.previews = self.upload.table, []
        named = {self.draft.get("target"), *(self.draft.get("features") or ())}
        if not table or not named <= {None, *table.frame}:
            self.draft = {}

    def use_example(self, name: str) -> None:
        example = EXAMPLES[name]
        self.use(Upload(example.title, name, Table(example.table(), ())), _example_plan(name))

    def open_saved(
        self, name: str, analysis: Analysis, autosaved: dict[str, Any] | None = None
    ) -> None:
        """`autosaved` has an autosave's α and attempts. Without it, the analysis is saved now."""
        frame, stored = state_of(analysis).setup.frame, autosaved or {}
        upload = Upload(name, stored.get("key") or analysis.attempts[-1]["data"], Table(frame, ()))
        self._attempts = self._attempts | stored.get("attempts", {})
        self._previewed = [*self._previewed, *stored.get("previewed", ())]
        later = self._attempts_like(upload, analysis.attempts)
        analysis = with_attempts(analysis, later)
        self.use(upload, own_plan(state_of(analysis)))
        analysis = _as_last_chosen(analysis, stored.get("choice"))
        state = state_of(analysis)
        alpha, own = state.slider_and_own(analysis.alpha or opening_alpha(state.guarantee))
        alpha, pins = stored.get("alpha", alpha), stored.get("pins", analysis.pins)
        self._show(analysis, upload, alpha, pins, autosaved is None, stored.get("own alphas", own))

    def is_behind(self) -> bool:
        """Whether another server has autosaved an analysis at this address."""
        return autosave.version_of(self.visitor) not in (None, self._version)

    def catch_up(self) -> None:
        """Open the autosave, if it is not what this workspace holds."""
        if not self.is_behind():
            return  # Without waiting for a save that is under way.
        with self._saving:
            if self.is_behind():
                version = autosave.version_of(self.visitor)
                analysis, autosaved = autosave.restore(self.visitor)
                self.open_saved(autosaved.get("name", "analysis"), analysis, autosaved)
                self._version = version

    def setup(self) -> Setup:
        """What the draft means for the table. Bad choices raise InputError."""
        assert self.upload and self.upload.table
        frame, plan = self.upload.table.frame, self.plan
        return self.remember("setup", (self.revision, plan), lambda: prepare(frame, plan))

    def column_setup(self) -> Setup:
        """As `setup`, but a fault among the Calibrate page's choices is left for that page."""
        try:
            return self.setup()
        except InputError:
            return self.bare_setup()

    def bare_setup(self) -> Setup:
        """With the Data page's choices alone."""
        assert self.upload and self.upload.table
        own = {name: self.draft[name] for name in COLUMN_CHOICES if name in self.draft}
        if isinstance(split := self.draft.get("split"), str):  # It may excuse empty predictions.
            with contextlib.suppress(InputError):
                return prepare(self.upload.table.frame, Plan(**own, split=split))
        try:
            return prepare(self.upload.table.frame, Plan(**own))
        except InputError:
            # A column of steps could pass for a prediction, unless its role is known.
            if not (found := self.backtest()):
                raise
            return prepare(self.upload.table.frame, Plan(**(own | found.fields)))

    def backtest(self, time: str | None = None) -> Backtest | None:
        """The table's columns as forecasts of the draft's target, if it evidently holds some."""
        assert self.upload and self.upload.table
        frame, draft = self.upload.table.frame, self.draft
        plan = Plan(draft.get("target"), predicted_by=draft.get("predicted_by"), time=time)
        if plan.target is None:
            return None
        name = "backtest at a time" if time else "backtest"
        return self.remember(name, (self.revision, plan), lambda: find_backtest(frame, plan))

    def assume_forecast(self) -> None:
        """Plan for the table's evident forecasts, unless the draft already says which rows."""
        if "time" not in self.draft and (found := self.backtest()):
            self.draft |= dict.fromkeys(("unit", *FORECAST_FIELDS)) | found.fields

    def forget_forecast(self) -> None:
        """Its columns are then recognised afresh."""
        for name in FORECAST_FIELDS:
            self.draft.pop(name, None)

    def plan_has_changed(self) -> bool:
        assert self.analysis
        shown, plan = self.state.setup, own_plan(self.state)

        def differs() -> bool:
            try:
                own = prepare(shown.frame, plan) if self.state.choice_at else shown
                return attempt_of(self.setup(), "") != attempt_of(own, "")
            except InputError:
                return True

        if not self.draft or shown.frame.empty or self.draft == plan_fields(plan):
            return False
        return self.remember("changed", (self.state.choices.value, dict(self.draft)), differs)

    def attempts(self) -> tuple[tuple[Attempt, ...], Attempt]:
        """The attempts so far on this data, and the one that the draft would be."""
        assert self.upload
        setup = self.setup()
        data = self.remember("fingerprint", self.revision, lambda: fingerprint(setup.frame))
        draft = self.remember("attempt", setup, lambda: attempt_of(setup, data))
        return self._attempts_like(self.upload, [draft]), draft

    def _attempts_like(self, upload: Upload, own: Sequence[Attempt]) -> tuple[Attempt, ...]:
        return distinct(
            attempt
            for key, made in self._attempts.items()
            if key == upload.key or any(on_same_data(a, b) for a in made for b in own)
            for attempt in made
        )

    def start(self) -> None:
        upload, setup, (earlier, _) = self.upload, self.setup(), self.attempts()
        assert upload
        replaced = self.analysis
        earlier = (*earlier, *self.spent_previews())
        free = [own for own in self.previews if not counting(own.attempts, setup)]
        is_example = upload.key in EXAMPLES and not earlier
        as_given = is_example and _example_attempt(upload.key) == attempt_of(setup, "")
        shared = _examples.setdefault(upload.key, SharedFit()) if as_given else None

        def fit(progress: Progress) -> Analysis:
            with turn(progress):
                analysis = analyze(
                    setup.frame,
                    setup.plan,
                    earlier=earlier,
                    previews=free,
                    progress=within(progress, 0, 0.95),
                )
                progress(0.95, "Checking the assumptions")
                _ = analysis.warnings
            return analysis

        def work(progress: Progress) -> None:
            analysis = shared.get(fit, progress) if shared else fit(progress)
            progress(0.98, "Saving")
            same = (
                self.analysed is upload
                and self.analysis
                and self.analysis.plan.goal == setup.plan.goal
            )
            alpha, pins = (self.alpha, self.pins) if same else (None, ())
            with self._saving:
                if self.analysis and self.state.batches and self.analysis is not replaced:
                    raise InputError(OVERTAKEN)
                self._show(
                    analysis,
                    upload,
                    opening_alpha(state_of(analysis).guarantee, alpha),
                    pins,
                    save=True,
                )

        self.cancel()
        self.job, self.previewing = Job(work), False

    def start_preview(self) -> None:
        setup, revision = self.setup(), self.revision

        def work(progress: Progress) -> None:
            with turn(progress):
                made = preview(setup.frame, setup.plan, previews=self.previews, progress=progress)
                made.curve()
            self._previewed = [*self._previewed, *made.attempts]
            if revision == self.revision:
                self.previews = [*self.previews, made][-MOST_PREVIEWS:]

        self.cancel()
        self.job, self.previewing = Job(work), True

    def spent_previews(self) -> tuple[Attempt, ...]:
        """The plans that were previewed on rows which the draft would calibrate on."""
        setup, previewed = self.setup(), self._previewed
        key = (setup, len(previewed))
        return self.remember("spent", key, lambda: distinct(counting(previewed, setup)))

    def has_free_preview(self) -> bool:
        """Whether some plan that was previewed can still be calibrated at no cost."""
        return any(not counting(self._previewed, own.setup) for own in self.previews)

    def cancel(self) -> None:
        if self.job:
            self.job.cancel()
        self.job = None

    def choose(
        self, alpha: float, pins: Iterable[float], own_alphas: Mapping[str, float] | None = None
    ) -> None:
        assert self.analysis and self.analysed
        names = self.state.setup.groups.names
        own = self.own_alphas if own_alphas is None else own_alphas
        self.own_alphas = {name: own[name] for name in names if name in own}
        low, high = self.analysis.plan.alpha_range
        self.alpha = min(max(float(alpha), low), high)
        self.pins = tuple(sorted({float(pin) for pin in pins if low <= pin <= high}))
        choices = {
            "name": self.analysed.name,
            "key": self.analysed.key,
            "alpha": self.alpha,
            "pins": self.pins,
            "own alphas": self.own_alphas,
            "choice": repr(self.state.choice.key),
            "attempts": self._attempts,
            "previewed": self._previewed,
        }
        self._try_saving(lambda: autosave.save_state(self.visitor, choices))

    def follow(self, earlier: Analysis, later: Analysis) -> None:
        """Show and save `later`, which was made from `earlier`, unless that has been replaced."""
        with self._saving:
            if self.analysis is not earlier:
                raise InputError(OVERTAKEN)
            assert self.analysed
            new_rows = self.new_rows
            self._show(later, self.analysed, self.alpha, self.pins, True, self.own_alphas)
            self.new_rows = new_rows

    def switch(self, entry: int) -> None:
        """Show another entry of the list of choices."""
        earlier, state = self.analysis, self.state
        assert earlier and self.analysed
        later = with_choice(earlier, state.choices.value.entries[entry])
        self._left_at[earlier.plan.goal] = self.alpha, self.pins
        opening = opening_alpha(state_of(later).guarantee), ()
        alpha, pins = self._left_at.get(later.plan.goal, opening)
        own = self.own_alphas if state_of(later).setup.groups == state.setup.groups else {}
        with self._saving:
            if self.analysis is not earlier:
                raise InputError(OVERTAKEN)
            # The autosave need only note the choice, unless updates will be made to it.
            new_rows, save = self.new_rows, not state.guarantee.STATES_CONFIDENCE
            self._show(later, self.analysed, alpha, pins, save, own)
            self.new_rows = new_rows

    def stops(self) -> np.ndarray:
        assert self.analysis
        return slider_stops(self.state.guarantee, [self.alpha, *self.pins])

    def delete(self) -> None:
        self.cancel()
        with self._saving:
            autosave.delete(self.visitor)
            self.deleted = True

    def _show(
        self,
        analysis: Analysis,
        upload: Upload,
        alpha: float,
        pins: Iterable[float],
        save: bool,
        own_alphas: Mapping[str, float] | None = None,
    ) -> None:
        with self._saving:
            self.trouble = None
            if save and not self._try_saving(lambda: self._save_analysis(analysis)):
                raise InputError(OVERTAKEN)
            made = distinct([*self._attempts.get(upload.key, []), *analysis.attempts])
            self._attempts = self._attempts | {upload.key: list(made)}
            self.analysis, self.analysed, self.new_rows = analysis, upload, None
            self.choose(alpha, pins, own_alphas or {})

    def _save_analysis(self, analysis: Analysis) -> None:
        ready = [own.saved for own in list(_examples.values()) if own.analysis is analysis]
        autosave.save_analysis(self.visitor, analysis, *ready)
        self._version = autosave.version_of(self.visitor)

    def _try_saving(self, save: Callable[[], None]) -> bool:
        """False if the autosave is newer than this workspace, and was therefore left alone."""
        with self._saving:
            if self.deleted:
                return True
            try:
                with autosave.in_turn(self.visitor):
                    if self.is_behind():
                        return False
                    save()
            except InputError as error:
                self.trouble = f"Autosave failed, so save the analysis on the Export page. {error}"
            return True
