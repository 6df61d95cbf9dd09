"""Where an analysis came from: its data, its libraries, and the attempts before it."""

import hashlib
import platform
from collections.abc import Iterable
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.errors import InputError
from simconf_core.planning import Setup
from simconf_core.planning.plan import plan_as_json
from simconf_core.version import __version__

Attempt = dict[str, Any]
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn")


def fingerprint(frame: pd.DataFrame) -> str:
    """SHA-256 over the column names and the hashes of the rows, in order."""
    digest = hashlib.sha256(repr(list(frame.columns)).encode())
    digest.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().astype("<u8").tobytes())
    return digest.hexdigest()


def library_versions() -> dict[str, str]:
    found = {name: metadata.version(name) for name in _LIBRARIES}
    return {"simconf": __version__, "python": platform.python_version(), **found}


def attempt_of(setup: Setup, data: str) -> Attempt:
    """Two plans are one attempt if they come to the same thing, however they were spelt."""
    settled = plan_as_json(setup.plan) | {
        "task": setup.task,
        "features": list(setup.features),
        "predictions": [list(pair) for pair in setup.supplied.meanings()]
        if setup.supplied
        else None,
        "split": hashlib.sha256(setup.roles.astype(np.int8).tobytes()).hexdigest()[:16],
    }
    return {"data": data, **settled}


def checked_attempts(earlier: Iterable[Attempt]) -> tuple[Attempt, ...]:
    attempts = tuple(earlier) if isinstance(earlier, Iterable) else (earlier,)
    if not all(isinstance(attempt, dict) and "delta" in attempt for attempt in attempts):
        raise InputError("earlier must be the attempts of an earlier analysis: analysis.attempts.")
    return attempts


def distinct(attempts: Iterable[Attempt]) -> tuple[Attempt, ...]:
    kept: list[Attempt] = []
    for attempt in attempts:
        if attempt not in kept:
            kept.append(attempt)
    return tuple(kept)


def confidence(attempts: Iterable[Attempt]) -> float:
    """By the union bound, whichever attempt is picked."""
    return max(round(1 - sum(attempt["delta"] for attempt in attempts), 12), 0.0)
