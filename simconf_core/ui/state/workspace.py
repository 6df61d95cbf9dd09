"""The work at one address: the analysis of its table, the α on screen, and the fit under way."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from simconf_core.analysis import Analysis, analyze, state_of, with_attempts, with_choice
from simconf_core.analysis.choosing import own_plan
from simconf_core.analysis.preview import Preview, preview
from simconf_core.errors import InputError
from simconf_core.examples import EXAMPLES
from simconf_core.guarantees.base import Alpha
from simconf_core.plan import Plan, plan_fields
from simconf_core.planning import prepare
from simconf_core.progress import Progress, within
from simconf_core.state import State
from simconf_core.state.attempts import Attempt, attempt_of, counting, distinct, fingerprint
from simconf_core.tables import Table
from simconf_core.ui.state import example_fits
from simconf_core.ui.state.autosave import Autosave
from simconf_core.ui.state.browser import Browser
from simconf_core.ui.state.count import Count
from simconf_core.ui.state.drafting import Drafting
from simconf_core.ui.state.job import Job
from simconf_core.ui.state.listing import summary
from simconf_core.ui.state.tally import Tally
from simconf_core.ui.state.turns import turn
from simconf_core.ui.state.upload import Upload
from simconf_core.views.stops import STARTING_ALPHA, opening_alpha, slider_stops

MOST_PREVIEWS = 5
OVERTAKEN = (
    "Another tab at this address, or an earlier click, has changed the analysis, so nothing was "
    "changed just now. Look at the analysis as it stands before you try again."
)


def _as_last_chosen(analysis: Analysis, key: str | None) -> Analysis:
    state = state_of(analysis)
    if key is None or key == repr(state.choice.key):
        return analysis
    found = (own for own in state.choices.value.entries if repr(own.key) == key)
    return with_choice(analysis, next(found, state.choice))


class Workspace(Drafting):
    """All tabs at one address share it, whichever browser they are in.

    `visitor` is the id in that address. `owner` is the browser that lists the analysis, and
    `visiting` gives the browser whose page is being drawn.
    """

    def __init__(
        self,
        visitor: str,
        owner: Browser | None = None,
        visiting: Callable[[], Browser | None] = lambda: None,
    ) -> None:
        super().__init__()
        self.visitor = visitor
        self.count = Count(owner)
        self.job: Job | None = None
        self.analysis: Analysis | None = None
        self.analysed: Upload | None = None
        self.alpha = STARTING_ALPHA
        self.pins: tuple[float, ...] = ()
        # The groups that do not follow the slider.
        self.own_alphas: dict[str, float] = {}
        # The α and pins that each goal was left at.
        self._left_at: dict[str, tuple[float, tuple[float, ...]]] = {}
        # The prevalence that the flags for each class were left at.
        self._prevalences: dict[object, float | None] = {}
        self.new_rows: Upload | None = None
        self.previews: list[Preview] = []
        self.previewing = False
        self._visiting = visiting
        self._autosave = Autosave(visitor)

    @property
    def trouble(self) -> str | None:
        return self._autosave.trouble

    @property
    def deleted(self) -> bool:
        return self._autosave.deleted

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

    def use(self, upload: Upload, plan: Plan | None = None) -> None:
        """Start on this table. Pages give each new file a new workspace, by `session.begin`."""
        self.cancel()
        super().use(upload, plan)
        self.previews, self._left_at, self._prevalences = [], {}, {}

    def use_example(self, name: str) -> None:
        example = EXAMPLES[name]
        upload = Upload(example.title, name, Table(example.table(), ()))
        self.use(upload, example_fits.plan_of(name))

    def open_saved(
        self, name: str, analysis: Analysis, autosaved: dict[str, Any] | None = None
    ) -> None:
        """`autosaved` has an autosave's α and attempts. Without it, the analysis is saved now."""
        frame, stored = state_of(analysis).setup.frame, autosaved or {}
        upload = Upload(name, stored.get("key") or analysis.attempts[-1]["data"], Table(frame, ()))
        self.count.restore(stored)
        analysis = with_attempts(analysis, self.count.missing_from(analysis, upload.key))
        self.use(upload, own_plan(state_of(analysis)))
        self._prevalences = {analysis.plan.positive: analysis.plan.prevalence}
        analysis = _as_last_chosen(analysis, stored.get("choice"))
        if "prevalence" in stored and analysis.plan.positive is not None:
            analysis = analysis.choose(prevalence=stored["prevalence"])
        state = state_of(analysis)
        alpha, own = state.slider_and_own(analysis.alpha or opening_alpha(state.guarantee))
        alpha, pins = stored.get("alpha", alpha), stored.get("pins", analysis.pins)
        self._show(analysis, upload, alpha, pins, autosaved is None, stored.get("own alphas", own))

    def catch_up(self) -> None:
        """Take in a newer autosave, and the attempts that the owner has made at other addresses."""
        self._autosave.catch_up(
            lambda analysis, stored: self.open_saved(
                stored.get("name", "analysis"), analysis, stored
            )
        )
        if self._recounted() is not self.analysis:
            with self._autosave.lock:
                self.analysis = self._recounted()
                self._keep()

    def claim(self, owner: Browser) -> None:
        """Give an owner to an analysis that was saved before there were lists."""
        if self.analysis and not self.count.owner:
            self.count.owner = owner
            self._keep()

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
        return self.count.on_data(self.upload.key, [draft], self._visiting()), draft

    def start(self) -> None:
        upload, setup, (earlier, _) = self.upload, self.setup(), self.attempts()
        assert upload
        replaced, caller = self.analysis, self._visiting()
        earlier = (*earlier, *self.spent_previews())
        free = [own for own in self.previews if not counting(own.attempts, setup)]
        shared = example_fits.shared(upload.key, setup)

        def fit(progress: Progress) -> Analysis:
            with turn(progress):
                analysis = analyze(
                    setup.frame,
                    setup.plan,
                    earlier=() if shared else earlier,
                    previews=free,
                    progress=within(progress, 0, 0.95),
                )
                progress(0.95, "Checking the assumptions")
                _ = analysis.warnings
            return analysis

        def work(progress: Progress) -> None:
            analysis = shared.get(fit, progress) if shared else fit(progress)
            if len(distinct([*analysis.attempts, *earlier])) > len(analysis.attempts):
                analysis = with_attempts(analysis, earlier)  # A shared fit counts no one's.
            progress(0.98, "Saving")
            same = (
                self.analysed is upload
                and self.analysis
                and self.analysis.plan.goal == setup.plan.goal
            )
            alpha, pins = (self.alpha, self.pins) if same else (None, ())
            with self._autosave.lock:
                if self.analysis and self.state.batches and self.analysis is not replaced:
                    raise InputError(OVERTAKEN)
                self._show(
                    analysis,
                    upload,
                    opening_alpha(state_of(analysis).guarantee, alpha),
                    pins,
                    save=True,
                )
            self.count.share_with(caller)

        self.cancel()
        self.job, self.previewing = Job(work), False

    def start_preview(self) -> None:
        setup, revision, caller = self.setup(), self.revision, self._visiting()

        def work(progress: Progress) -> None:
            with turn(progress):
                made = preview(setup.frame, setup.plan, previews=self.previews, progress=progress)
                made.curve()
            self.count.add(Tally(previewed=made.attempts))
            self.count.share_with(caller)
            if revision == self.revision:
                self.previews = [*self.previews, made][-MOST_PREVIEWS:]

        self.cancel()
        self.job, self.previewing = Job(work), True

    def spent_previews(self) -> tuple[Attempt, ...]:
        """The plans that were previewed on rows which the draft would calibrate on."""
        setup, previewed = self.setup(), self.count.previewed(self._visiting())
        key = (setup, len(previewed))
        return self.remember("spent", key, lambda: distinct(counting(previewed, setup)))

    def has_free_preview(self) -> bool:
        """Whether some plan that was previewed can still be calibrated at no cost."""
        previewed = self.count.previewed(self._visiting())
        return any(not counting(previewed, own.setup) for own in self.previews)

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
        self._keep()

    def follow(self, earlier: Analysis, later: Analysis) -> None:
        """Show and save `later`, which was made from `earlier`, unless that has been replaced."""
        with self._autosave.lock:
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
        self._prevalences[earlier.plan.positive] = earlier.plan.prevalence
        later = later.choose(prevalence=self._prevalences.get(later.plan.positive))
        self._left_at[earlier.plan.goal] = self.alpha, self.pins
        opening = opening_alpha(state_of(later).guarantee), ()
        alpha, pins = self._left_at.get(later.plan.goal, opening)
        own = self.own_alphas if state_of(later).setup.groups == state.setup.groups else {}
        with self._autosave.lock:
            if self.analysis is not earlier:
                raise InputError(OVERTAKEN)
            # The autosave need only note the choice, unless updates will be made to it.
            new_rows, save = self.new_rows, not state.guarantee.STATES_CONFIDENCE
            self._show(later, self.analysed, alpha, pins, save, own)
            self.new_rows = new_rows

    def assume(self, prevalence: float | None) -> None:
        """Show the same flags for another share of positives."""
        with self._autosave.lock:
            assert self.analysis
            self.analysis = self.analysis.choose(prevalence=prevalence)
            if self.draft.get("positive") == self.analysis.plan.positive:
                self.draft["prevalence"] = prevalence
            self._keep()

    def stops(self) -> np.ndarray:
        assert self.analysis
        return slider_stops(self.state.guarantee, [self.alpha, *self.pins])

    def delete(self) -> None:
        self.cancel()
        self._autosave.delete()
        if self.count.owner:
            self.count.owner.forget_deleted()

    def _show(
        self,
        analysis: Analysis,
        upload: Upload,
        alpha: float,
        pins: Iterable[float],
        save: bool,
        own_alphas: Mapping[str, float] | None = None,
    ) -> None:
        with self._autosave.lock:
            self._autosave.trouble = None
            ready = example_fits.as_saved(analysis)
            if save and not self._autosave.write_analysis(analysis, ready):
                raise InputError(OVERTAKEN)
            self.analysis, self.analysed, self.new_rows = analysis, upload, None
            self.analysis = self._recounted()  # Another tab's fit may have ended during this one.
            self.choose(alpha, pins, own_alphas or {})

    def _recounted(self) -> Analysis | None:
        """The analysis itself, unless there are attempts that lower its confidence."""
        analysis, upload = self.analysis, self.analysed
        if not (analysis and upload and state_of(analysis).guarantee.STATES_CONFIDENCE):
            return analysis
        missing = self.count.missing_from(analysis, upload.key)
        return with_attempts(analysis, missing) if missing else analysis

    def _keep(self) -> None:
        """Save all that is not in the analysis's own file, and tell the owner."""
        with self._autosave.lock:
            assert self.analysis and self.analysed
            self.count.add(Tally.of(self.analysed.key, self.analysis.attempts))
            state = {
                "name": self.analysed.name,
                "key": self.analysed.key,
                "summary": summary(self.state),
                "alpha": self.alpha,
                "pins": self.pins,
                "own alphas": self.own_alphas,
                "choice": repr(self.state.choice.key),
                "prevalence": self.analysis.plan.prevalence,
            }
            self._autosave.write_state(state | self.count.as_json())
            if self.count.owner and not self.deleted:
                self.count.owner.add(self.visitor)
