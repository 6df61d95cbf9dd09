"""The saved analysis: one zip of JSON and Parquet, described in docs/keeping.md.

Nothing in it is executed. Every released format must open in every later release.
"""

import io
import json
import math
import os
import zipfile
import zlib
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from simconf_core.analysis.history import marked
from simconf_core.analysis.record import Record, margin_of, shown_role
from simconf_core.analysis.rule import build_rule
from simconf_core.bands import Band
from simconf_core.errors import InputError
from simconf_core.models.scorer import Recipe
from simconf_core.planning import Plan, Setup
from simconf_core.planning.labels import Labels
from simconf_core.planning.plan import SCORES, plan_as_json
from simconf_core.planning.setup import FROZEN_NOTE
from simconf_core.planning.split import Role
from simconf_core.planning.supplied import Supplied
from simconf_core.scores import Intervals, LabelSets, LevelSets, Sets
from simconf_core.scores.region import Region
from simconf_core.scores.rounding import Margin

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


def write(file: IO[bytes], record: Record, state: dict[str, Any]) -> None:
    """`state` is what the analysis keeps beside its record."""
    setup, region = record.setup, record.region
    with zipfile.ZipFile(file, "w") as archive:
        store = _Arrays(archive)
        store.put_table("table.parquet", _arrow_table(setup.frame))
        bands = {band.n: band for band in record.rule.bands}
        contents = {
            "kind": MARK,
            "format": FORMAT,
            **state,
            "plan": plan_as_json(setup.plan),
            "edition": setup.edition,
            "margin": asdict(record.rule.margin),
            "task": setup.task,
            "features": setup.features,
            "labels": setup.labels.values,
            "groups": record.rule.groups.values,
            "supplied": asdict(setup.supplied) if setup.supplied else None,
            "setup_notes": setup.notes,
            "tried": [asdict(recipe) for recipe in record.tried],
            "roles": store.put("roles", setup.roles),
            "calibration_scores": store.put("calibration_scores", record.calibration_scores),
            "training_scores": store.put("training_scores", record.training_scores),
            "bands": [_band_entry(store, band) for band in bands.values()],
            "shown": _sets_entry(store, "shown", record.shown),
            "unlabelled": _sets_entry(store, "unlabelled", record.unlabelled),
            "region": region
            and {
                "axes": [store.put(f"region_axis_{k}", axis) for k, axis in enumerate(region.axes)],
                "scores": store.put("region_scores", region.scores),
            },
        }
        archive.writestr(
            "analysis.json", json.dumps(contents, indent=1, allow_nan=False), zipfile.ZIP_DEFLATED
        )


def read(source: PathOrFile, model: Any) -> tuple[Record, dict[str, Any]]:
    """The record, and the whole of analysis.json."""
    if isinstance(source, str | os.PathLike):
        source = Path(source).expanduser()
        if not source.is_file():
            raise InputError(f"There is no file at {str(source)!r}. Check the path.")
    try:
        with zipfile.ZipFile(source) as archive:
            contents = _contents(archive)
            record = _record(archive, contents, model)
        _check_whole(record, contents)
        if contents["format"] == 1:
            contents["attempts"] = [
                marked(made, record.setup.frame)
                if made["data"] == contents["fingerprint"]
                else made
                for made in contents["attempts"]
            ]
        return record, contents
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


def _record(archive: zipfile.ZipFile, contents: dict[str, Any], model: Any) -> Record:
    store, supplied, region = _Arrays(archive), contents["supplied"], contents["region"]
    # Format 1 did not say so.
    frozen = "FrozenEstimator(" in str(contents["plan"]["model"])
    setup = Setup(
        store.table("table.parquet").to_pandas(),
        _plan(contents["plan"], model),
        contents["task"],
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
    margin = Margin(**contents["margin"]) if stored else margin_of(setup, shown, scores)
    if not (np.isfinite(scores).all() and (margin.cut(scores) >= scores).all()):
        raise ValueError("its scores or their margin make no sense")
    return Record(
        setup,
        tuple(Recipe(**recipe) for recipe in contents["tried"]),
        build_rule(setup, scores, margin, groups, {b.n: b for b in bands}),
        scores,
        store.get(contents["training_scores"]),
        shown,
        _sets(store, contents["unlabelled"]),
        region and Region(tuple(map(store.get, region["axes"])), store.get(region["scores"])),
    )


def _check_whole(record: Record, contents: dict[str, Any]) -> None:
    setup = record.setup
    stored = (setup.roles, record.calibration_scores, record.shown, record.unlabelled)
    parts = (Role.CALIBRATION, shown_role(setup), Role.UNLABELLED)
    if [len(part) for part in stored] != [len(setup.frame), *map(setup.count, parts)]:
        raise ValueError("its parts do not fit together")
    if setup.task not in SCORES or not record.tried or not contents["attempts"]:
        raise ValueError("it lacks its task, its model or its attempts")
    # The certificate takes its confidence from the plan, and its thresholds from the bands.
    if math.prod(1 - band.delta for band in record.rule.bands) < 1 - setup.plan.delta - 1e-9:
        raise ValueError("its bands were made for another delta")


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


def _band_entry(store: "_Arrays", band: Band) -> dict[str, Any]:
    sides = {
        side: store.put(f"band_{band.n}_{side}", getattr(band, side)) for side in ("lower", "upper")
    }
    numbers = {name: getattr(band, name) for name in ("delta", "one_sided", "level", "kappa")}
    return numbers | sides


def _band(store: "_Arrays", entry: dict[str, Any], plan: Plan) -> Band:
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


def _sets_entry(store: "_Arrays", name: str, sets: Sets) -> dict[str, Any]:
    entry: dict[str, Any] = {
        "kind": next(k for k, kind in _KINDS.items() if isinstance(sets, kind))
    }
    for field in fields(sets):
        value = getattr(sets, field.name)
        if isinstance(value, np.ndarray):
            value = store.put(f"{name}_{field.name}", value)
        entry[field.name] = str(value) if isinstance(value, float) and math.isinf(value) else value
    return entry


def _sets(store: "_Arrays", entry: dict[str, Any]) -> Sets:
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
