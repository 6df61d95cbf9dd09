"""All that is settled before a model is fitted: the plan, and what it means for one table."""

from simconf_core.planning.preparing import prepare
from simconf_core.planning.setup import Setup, completed
from simconf_core.planning.split import Role

__all__ = ["Role", "Setup", "completed", "prepare"]
