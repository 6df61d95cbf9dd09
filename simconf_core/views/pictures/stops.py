"""Compact ways to say what holds at each stop of α. None assumes that the sets are nested."""

import base64
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from simconf_core.arrays import Bools


def runs(holds: Bools) -> list[int]:
    """The stops at which a fact turns true, false, true again, and so on."""
    return np.flatnonzero(np.diff(holds, prepend=False)).tolist()


def per_stop(values: Iterable[Any]) -> Any:
    """A value for each stop, or the one value if it never changes."""
    listed = list(values)
    return listed[0] if len(set(listed)) == 1 else listed


def packed(levels: np.ndarray) -> str:
    """Whole numbers from 0 to 255, as the deflated steps from each to the next."""
    steps = np.diff(levels.astype(np.uint8).ravel(), prepend=np.uint8(0))
    return base64.b64encode(zlib.compress(steps.tobytes())).decode()
