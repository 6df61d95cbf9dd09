"""All that is settled before anything is fitted: the plan, and what it means for one table."""

from simconf_core.planning.plan import Plan
from simconf_core.planning.setup import Setup, prepare

__all__ = ["Plan", "Setup", "prepare"]
