"""The saved analysis: one zip of JSON and Parquet, described in docs/keeping.md.

Nothing in it is executed. Every released format must open in every later release.
"""

from __future__ import annotations

import io
import json
import math
import os
import zipfile
import zlib
from dataclasses import asdict, dataclass, fields
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from simconf_core.analysis.history import checked_attempts, marked
from simconf_core.analysis.rule import build_rule
from simconf_core.bands import Band
from simconf_core.bands.alphas import checked_alpha
from simconf_core.errors import InputError
from simconf_core.frames.labels import Labels
from simconf_core.models.scorer import Recipe
from simconf_core.planning import Plan, Role, Setup
from simconf_core.planning.plan import plan_as_json
from simconf_core.planning.setup import FROZEN_NOTE
from simconf_core.predictions.supplied import Supplied
from simconf_core.sets import Intervals, LabelSets, LevelSets, Sets
from simconf_core.sets.region import Region
from simconf_core.sets.rounding import Margin
from simconf_core.tasks import TASKS

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
FORMAT = 2
MARK = "simconf analysis"
MAX_UNPACKED_BYTES = 8_000_000_000
PathOrFile = str | os.PathLike[str] | IO[bytes]
_KINDS: dict[str, type[Sets]] = {"intervals": Intervals, "labels": LabelSets, "levels": LevelSets}
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    pa.ArrowException,
    EOFError,
    OSError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    RuntimeError,
)


@dataclass(frozen=True, repr=False)
class AbsentEstimator:
    """Stands for the analyst's own estimator, which a saved file cannot hold."""

    description: str

    def fit(self) -> None:
        raise InputError(
            f"This analysis used your own estimator, {self.description[:200]}, which a saved file "
            "does not hold. To predict new rows, pass it again in Python: load(path, model=...)."
        )

    def __repr__(self) -> str:
        return self.description


def write(file: IO[bytes], analysis: Analysis, choice: dict[str, Any]) -> None:
    """`choice` is the α and the pins."""
    setup, region = analysis.setup, analysis.region
    with zipfile.ZipFile(file, "w") as archive:
        store = _Arrays(archive)
        store.put_table("table.parquet", _arrow_table(setup.frame))
        bands = {band.n: band for band in analysis.rule.bands}
        contents = {
            "kind": MARK,
            "format": FORMAT,
            **choice,
            "attempts": analysis.attempts,
            "warnings": analysis.warnings,
            **analysis.origin,
            "plan": plan_as_json(setup.plan),
            "edition": setup.edition,
            "margin": asdict(analysis.rule.margin),
            "task": analysis.task,
            "features": setup.features,
            "labels": setup.labels.values,
            "groups": analysis.rule.groups.values,
            "supplied": asdict(setup.supplied) if setup.supplied else None,
            "setup_notes": setup.notes,
            "tried": [asdict(recipe) for recipe in analysis.tried],
            "roles": store.put("roles", setup.roles),
            "calibration_scores": store.put("calibration_scores", analysis.calibration_scores),
            "training_scores": store.put("training_scores", analysis.training_scores),
            "bands": [_band_entry(store, band) for band in bands.values()],
            "shown": _sets_entry(store, "shown", analysis.shown),
            "unlabelled": _sets_entry(store, "unlabelled", analysis.unlabelled),
            "region": region
            and {
                "axes": [store.put(f"region_axis_{k}", axis) for k, axis in enumerate(region.axes)],
                "scores": store.put("region_scores", region.scores),
            },
        }
        archive.writestr(
            "analysis.json", json.dumps(contents, indent=1, allow_nan=False), zipfile.ZIP_DEFLATED
        )


def read(source: PathOrFile, model: Any) -> tuple[dict[str, Any], Any]:
    """The fields of the analysis, and how the file describes its model."""
    if isinstance(source, str | os.PathLike):
        source = Path(source).expanduser()
        if not source.is_file():
            raise InputError(f"There is no file at {str(source)!r}. Check the path.")
    try:
        with zipfile.ZipFile(source) as archive:
            contents = _contents(archive)
            return _fields(archive, contents, model), contents["plan"]["model"]
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            "This file is not a saved simconf analysis, or it is damaged or cut short "
            f"({type(error).__name__}: {str(error)[:100]}). Save or download it again."
        ) from error


def _contents(archive: zipfile.ZipFile) -> dict[str, Any]:
    _check_size(sum(member.file_size for member in archive.infolist()))
    ours = "analysis.json" in archive.namelist()
    contents = json.loads(archive.read("analysis.json")) if ours else None
    if not isinstance(contents, dict) or contents.get("kind") != MARK:
        raise InputError(
            "This zip is not a saved simconf analysis. Choose a file that simconf saved."
        )
    if contents["format"] > FORMAT:
        raise InputError(
            f"This analysis was saved by a newer simconf, in format {contents['format']}; this one "
            f"reads up to format {FORMAT}. Upgrade simconf."
        )
    return contents


def _check_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The saved analysis is past the limit of {MAX_UNPACKED_BYTES:,} bytes unpacked."
        )


def _fields(archive: zipfile.ZipFile, contents: dict[str, Any], model: Any) -> dict[str, Any]:
    store, supplied, region = _Arrays(archive), contents["supplied"], contents["region"]
    # Format 1 did not say so.
    frozen = "FrozenEstimator(" in str(contents["plan"]["model"])
    setup = Setup(
        store.table("table.parquet").to_pandas(),
        _plan(contents["plan"], model),
        TASKS[contents["task"]],
        store.get(contents["roles"]),
        tuple(contents["features"]),
        Labels(tuple(contents["labels"])),
        supplied and Supplied(**_tupled(supplied)),
        tuple(dict.fromkeys([*contents["setup_notes"], *[FROZEN_NOTE] * frozen])),
        contents["edition"] if contents["format"] > 1 else 1,
    )
    scores = store.get(contents["calibration_scores"])
    bands = [_band(store, entry, setup.plan) for entry in contents["bands"]]
    if not bands:
        raise ValueError("it has no band")
    shown, groups = _sets(store, contents["shown"]), Labels(tuple(contents["groups"]))
    stored = contents["format"] > 1
    margin = Margin(**contents["margin"]) if stored else setup.task.margin(setup, shown, scores)
    if not (np.isfinite(scores).all() and (margin.cut(scores) >= scores).all()):
        raise ValueError("its scores or their margin make no sense")
    unlabelled, attempts = _sets(store, contents["unlabelled"]), contents["attempts"]
    parts = map(setup.count, (Role.CALIBRATION, setup.shown_role, Role.UNLABELLED))
    if list(map(len, (setup.roles, scores, shown, unlabelled))) != [len(setup.frame), *parts]:
        raise ValueError("its parts do not fit together")
    if not contents["tried"] or not attempts:
        raise ValueError("it lacks its model or its attempts")
    rule = build_rule(setup, scores, margin, groups, {band.n: band for band in bands})
    # The certificate takes its confidence from the plan, and its thresholds from the bands.
    if math.prod(1 - band.delta for band in rule.bands) < 1 - setup.plan.delta - 1e-9:
        raise ValueError("its bands were made for another delta")
    if not stored:
        own = contents["fingerprint"]
        attempts = [marked(made, setup.frame) if made["data"] == own else made for made in attempts]
    checked = partial(checked_alpha, alpha_range=setup.plan.alpha_range)
    return {
        "setup": setup,
        "tried": tuple(Recipe(**recipe) for recipe in contents["tried"]),
        "earlier": checked_attempts(attempts),
        "rule": rule,
        "calibration_scores": scores,
        "training_scores": store.get(contents["training_scores"]),
        "shown": shown,
        "unlabelled": unlabelled,
        "region": region
        and Region(tuple(map(store.get, region["axes"])), store.get(region["scores"])),
        "stated_warnings": tuple(contents["warnings"]),
        "stated_origin": {name: contents[name] for name in ("fingerprint", "versions")},
        "alpha": None if contents["alpha"] is None else checked(contents["alpha"]),
        "pins": tuple(map(checked, contents["pins"])),
    }


def _plan(entry: dict[str, Any], model: Any) -> Plan:
    if isinstance(entry["model"], dict):
        own = AbsentEstimator(entry["model"]["estimator"]) if model is None else model
        entry = {**entry, "model": own}
    elif model is not None:
        raise InputError("This analysis used no estimator of your own. Load it without model.")
    return Plan(**entry)


def _tupled(entry: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(v) if isinstance(v, list) else v for name, v in entry.items()}


def _arrow_table(frame: pd.DataFrame) -> pa.Table:
    try:
        return pa.Table.from_pandas(frame)
    except (pa.ArrowException, ValueError, TypeError):
        pass  # An index of mixed types, or a column type that Parquet lacks.
    odd = [name for name, dtype in frame.dtypes.items() if dtype.kind == "c"]
    plain = frame.astype(dict.fromkeys(odd, "str")).set_axis(frame.index.map(str))
    return pa.Table.from_pandas(plain)


def _band_entry(store: _Arrays, band: Band) -> dict[str, Any]:
    sides = {
        side: store.put(f"band_{band.n}_{side}", getattr(band, side)) for side in ("lower", "upper")
    }
    numbers = {name: getattr(band, name) for name in ("delta", "one_sided", "level", "kappa")}
    return numbers | sides


def _band(store: _Arrays, entry: dict[str, Any], plan: Plan) -> Band:
    return Band(
        plan.band,
        entry["delta"],
        plan.alpha_range,
        entry["one_sided"],
        entry["level"],
        store.get(entry["lower"]),
        store.get(entry["upper"]),
        entry["kappa"],
    )


def _sets_entry(store: _Arrays, name: str, sets: Sets) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "kind": next(k for k, kind in _KINDS.items() if isinstance(sets, kind))
    }
    for field in (f for f in fields(sets) if f.metadata.get("saved", True)):
        value = getattr(sets, field.name)
        if isinstance(value, np.ndarray):
            value = store.put(f"{name}_{field.name}", value)
        entry[field.name] = str(value) if isinstance(value, float) and math.isinf(value) else value
    return entry


def _sets(store: _Arrays, entry: dict[str, Any]) -> Sets:
    values = _tupled(entry)
    kind = _KINDS[values.pop("kind")]
    for name, value in values.items():
        if isinstance(value, dict | str):
            values[name] = store.get(value) if isinstance(value, dict) else float(value)
    return kind(**values)


@dataclass(frozen=True)
class _Arrays:
    """Each array is a Parquet file of one column, in row-major order."""

    archive: zipfile.ZipFile

    def put(self, name: str, values: np.ndarray) -> dict[str, Any]:
        path = f"arrays/{name}.parquet"
        self.put_table(path, pa.table({"values": values.ravel()}))
        return {"file": path, "shape": values.shape}

    def put_table(self, path: str, table: pa.Table) -> None:
        with self.archive.open(path, "w", force_zip64=True) as member:
            parquet.write_table(table, member, compression="zstd", use_dictionary=False)

    def get(self, entry: dict[str, Any]) -> np.ndarray:
        return self.table(entry["file"])["values"].to_numpy().reshape(entry["shape"])

    def table(self, path: str) -> pa.Table:
        stored = parquet.ParquetFile(io.BytesIO(self.archive.read(path)))
        _check_size(8 * stored.metadata.num_rows * stored.metadata.num_columns)
        return stored.read()
