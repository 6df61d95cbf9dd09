"""All that an analysis holds, as plain values that never change."""

from simconf_core.state.batches import Batch
from simconf_core.state.values import Lazy, State

__all__ = ["Batch", "Lazy", "State"]
