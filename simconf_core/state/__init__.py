"""All that an analysis holds, as plain values that never change."""

from simconf_core.state.values import Lazy, Previous, State

__all__ = ["Lazy", "Previous", "State"]
