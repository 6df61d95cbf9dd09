"""An example with its own plan is fitted once, for all visitors."""

from dataclasses import replace
from functools import cache

from simconf_core.analysis import Analysis
from simconf_core.examples import EXAMPLES
from simconf_core.plan import Plan
from simconf_core.planning import Setup, prepare
from simconf_core.state.attempts import Attempt, attempt_of
from simconf_core.ui.state.turns import SharedFit

_fits: dict[str, SharedFit] = {}


def plan_of(name: str) -> Plan:
    return replace(EXAMPLES[name].plan, free_choices=True)


def shared(key: str, setup: Setup) -> SharedFit | None:
    """The fit to share, if the upload with this key is an example and its plan is unchanged."""
    # A prevalence makes no new attempt, but it is another plan.
    if key in EXAMPLES and not setup.plan.prevalence and _attempt(key) == attempt_of(setup, ""):
        return _fits.setdefault(key, SharedFit())
    return None


def as_saved(analysis: Analysis) -> bytes | None:
    """Its file, if it is a shared fit."""
    return next((own.saved for own in list(_fits.values()) if own.analysis is analysis), None)


@cache
def _attempt(name: str) -> Attempt:
    return attempt_of(prepare(EXAMPLES[name].table(), plan_of(name)), "")
