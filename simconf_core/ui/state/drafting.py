"""A table, and the plan that is being drafted for it."""

import contextlib
import secrets
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

from simconf_core.errors import InputError
from simconf_core.plan import FORECAST_FIELDS, Plan, plan_fields, target_columns
from simconf_core.planning import Setup, prepare
from simconf_core.planning.backtests import Backtest, find_backtest
from simconf_core.planning.roles import without_role_columns
from simconf_core.ui.state.upload import Upload

COLUMN_CHOICES = ("target", "task", "features", "predictions", "predicted_by", "logits")
T = TypeVar("T")


class Drafting:
    def __init__(self) -> None:
        self.upload: Upload | None = None
        self.draft: dict[str, Any] = {}
        # Part of widget keys, so that new data starts from fresh widgets. A tab can move from
        # one address to another, so no two start from the same number.
        self.revision = secrets.randbits(48)
        self._memory: dict[str, tuple[Any, Any]] = {}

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
        self.upload, self.revision = upload, self.revision + 1
        self.draft = plan_fields(plan) if plan else {}

    def reread(self) -> None:
        """The same file was read another way. The draft stays if its columns are still there."""
        assert self.upload
        draft, table = self.draft, self.upload.table
        self.use(replace(self.upload))
        named = {*target_columns(Plan(draft.get("target"))), *(draft.get("features") or ())}
        if table and named <= set(table.frame):
            self.draft = draft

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
