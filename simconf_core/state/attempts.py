"""Where an analysis came from: its data, its libraries, and the attempts before it."""

import base64
import hashlib
import platform
import zlib
from collections.abc import Iterable, Sequence
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools
from simconf_core.errors import InputError
from simconf_core.frames.columns import holds_numbers, numbers
from simconf_core.frames.guesses import MOST_NUMERIC_CLASSES
from simconf_core.frames.labels import find_labels
from simconf_core.plan import COLUMN_FIELDS, Plan, plan_as_json, target_columns
from simconf_core.planning import Role, Setup
from simconf_core.version import __version__
from simconf_core.wording import plain_percent

Attempt = dict[str, Any]
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn")


def fingerprint(frame: pd.DataFrame) -> str:
    """SHA-256 over the column names and the hashes of the rows, in order."""
    digest = hashlib.sha256(repr(list(frame.columns)).encode())
    digest.update(pd.util.hash_pandas_object(frame, index=False).to_numpy().astype("<u8").tobytes())
    return digest.hexdigest()


@cache
def _version(library: str) -> str:
    return metadata.version(library)


def origin(data: str) -> dict[str, Any]:
    found = {name: _version(name) for name in _LIBRARIES}
    versions = {"simconf": __version__, "python": platform.python_version(), **found}
    return {"fingerprint": data, "versions": versions}


def truth_marks(frame: pd.DataFrame, targets: Sequence[str], inputs: Iterable[str]) -> list[str]:
    """What recognises the same data in any file: its targets, or with none, each of its inputs."""
    return [mark for name in targets or inputs for mark in _marks(frame[name])]


def _marks(column: pd.Series) -> list[str]:
    """Blind to the order of the rows, to slight rounding, and to how classes are spelt or coded."""
    if holds_numbers(column) and column.nunique() > MOST_NUMERIC_CLASSES:
        values = np.sort(numbers(column).clip(-1e38, 1e38)).astype("<f4") + np.float32(0)
        values = values[~np.isnan(values)]
        mean, spread = values.mean(dtype=float), values.std(dtype=float) or 1.0
        moments = np.array(f"{len(values)} {mean / spread:.3f} {spread:.4g}".encode())
        return [_digest(values), _digest(moments)]
    codes = find_labels(column)[0].codes(column)
    return [_digest(np.sort(np.bincount(codes[codes >= 0])).astype("<i8"))]


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def attempt_of(setup: Setup, data: str, outcome: Iterable[np.ndarray] = ()) -> Attempt:
    """Two plans are one attempt if they come to the same thing, however they were spelt.

    No description tells every two estimators apart, so for those the `outcome` does.
    """
    plan = setup.plan
    settled = plan_as_json(plan) | {
        "task": setup.task.name,
        "features": list(setup.features),
        "predictions": [list(pair) for pair in setup.supplied.meanings()]
        if setup.supplied
        else None,
        "split": _digest(setup.roles.astype(np.int8)),
    }
    settled.pop("prevalence", None)  # Flags hold at every prevalence at once.
    may_flag = plan.positive is not None or (plan.free_choices and setup.task.has_classes)
    if may_flag and setup.conventions.any_prevalence and setup.promise.STATES_CONFIDENCE:
        settled["any_prevalence"] = True  # Older flags spent the same δ on other bounds.
    if not isinstance(plan.model, str):
        settled["outcome"] = _digest(*(part.clip(-1e38, 1e38).astype("<f4") for part in outcome))
    tag = setup.conventions.attempt_tag
    if tag and (not setup.supplied or plan.score in ("aps", "raps")):
        settled["edition"] = tag  # The conventions matter only to a model or a random draw.
    return marked({"data": data, **settled}, setup.frame)


def marked(attempt: Attempt, frame: pd.DataFrame) -> Attempt:
    """With the marks of its own table: of the truth, and of the columns that it read."""
    inputs = [*attempt["features"], *(name for name, _ in attempt["predictions"] or ())]
    targets = target_columns(Plan(attempt["target"]))
    named = [*targets, *(attempt.get(name) for name in COLUMN_FIELDS if name != "target"), *inputs]
    # Any column may be a model or a grouping on a list of free choices.
    read = frame.columns if attempt.get("free_choices") else dict.fromkeys(named)
    return attempt | {
        "truth": truth_marks(frame, targets, inputs),
        "read": fingerprint(frame[[name for name in read if name in frame.columns]])[:16],
    }


def on_same_data(first: Attempt, second: Attempt) -> bool:
    shared = set(first.get("truth", ())) & set(second.get("truth", ()))
    return bool(shared) or first.get("data") == second.get("data")


def previewed(attempt: Attempt, read: Bools) -> Attempt:
    """An attempt that counts only once a row that it `read` calibrates."""
    rows = base64.b64encode(zlib.compress(np.packbits(read).tobytes())).decode()
    return attempt | {"previewed": [len(read), rows]}


def counting(earlier: Iterable[Attempt], setup: Setup) -> tuple[Attempt, ...]:
    """Without the previews whose rows do not calibrate in this setup."""
    earlier = tuple(earlier)
    if not any("previewed" in attempt for attempt in earlier):
        return earlier
    own = attempt_of(setup, fingerprint(setup.frame))

    def counts(attempt: Attempt) -> bool:
        length, rows = attempt["previewed"]
        # Rows are known by their place, and so only in a table with the same rows in that order.
        in_place = attempt["data"] == own["data"] or attempt["read"] == own["read"]
        if length != len(setup.roles) or not in_place:
            return on_same_data(attempt, own)
        bits = np.frombuffer(zlib.decompress(base64.b64decode(rows)), np.uint8)
        read = np.unpackbits(bits, count=length).astype(bool)
        calibrating = setup.roles == Role.CALIBRATION
        if setup.units is not None:  # Any row of a unit tells of the one that calibrates.
            calibrating = np.isin(setup.units, setup.units[calibrating])
        return bool((read & calibrating).any())

    kept = (attempt for attempt in earlier if "previewed" not in attempt or counts(attempt))
    return tuple(map(as_spent, kept))


def as_spent(attempt: Attempt) -> Attempt:
    """It counts from now on, whichever rows it read."""
    return {name: value for name, value in attempt.items() if name != "previewed"}


def checked_attempts(earlier: Iterable[Attempt]) -> tuple[Attempt, ...]:
    attempts = tuple(earlier) if isinstance(earlier, Iterable) else (earlier,)
    if not all(map(_is_attempt, attempts)):
        raise InputError("earlier must be the attempts of an earlier analysis: analysis.attempts.")
    return attempts


def _is_attempt(attempt: object) -> bool:
    """One from a file is counted in later analyses, so it must not be able to break their count."""
    if not isinstance(attempt, dict):
        return False
    delta, marks = attempt.get("delta"), attempt.get("truth", [])
    has_marks = isinstance(marks, list) and all(isinstance(mark, str) for mark in marks)
    return has_marks and isinstance(delta, int | float) and 0 <= delta <= 1


def distinct(attempts: Iterable[Attempt]) -> tuple[Attempt, ...]:
    kept: list[Attempt] = []
    for attempt in attempts:
        if not any(_same(attempt, other) for other in kept):
            kept.append(attempt)
    return tuple(kept)


def _same(first: Attempt, second: Attempt) -> bool:
    """Columns that a plan does not read make no difference. Format 1 did not note which."""
    ignored = {"data", "truth"} if "read" in first and "read" in second else {"read", "truth"}
    return all(first.get(key) == second.get(key) for key in {*first, *second} - ignored)


def spent_delta(attempts: Iterable[Attempt]) -> float:
    """By the union bound, whichever attempt is picked."""
    return min(round(sum(attempt["delta"] for attempt in attempts), 12), 1.0)


def confidence(attempts: Iterable[Attempt]) -> float:
    return round(1 - spent_delta(attempts), 12)


def cost_of(attempts: Sequence[Attempt]) -> str:
    count, deltas = len(attempts), {attempt["delta"] for attempt in attempts}
    spent = f"{count} × {deltas.pop():g}" if len(deltas) == 1 else "the sum of their δ"
    return (
        f"There have been {count} attempts on this data. Picking among "
        f"them leaves a confidence of 1 − {spent} = {plain_percent(confidence(attempts))}, "
        "provided that the later plans were not built from the calibration rows. To keep more, "
        "use a smaller δ from the start, or calibrate your final plan on fresh rows."
    )
