"""The saved analysis: one zip of JSON and Parquet, described in docs/keeping.md.

Nothing in it is executed. Every released format must open in every later release.
"""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from simconf_core.analysis.history import checked_attempts, marked
from simconf_core.analysis.storage.members import Members, check_size
from simconf_core.analysis.storage.rules import rule_from, rule_tree
from simconf_core.analysis.updating import Previous
from simconf_core.arrays import Floats
from simconf_core.bands.alphas import checked_alpha
from simconf_core.conventions import Conventions
from simconf_core.errors import InputError
from simconf_core.frames.labels import Labels
from simconf_core.models.predictors.encoder import Categories, Encoder
from simconf_core.models.recipe import Recipe
from simconf_core.models.stored import from_tree, to_tree
from simconf_core.plan import Plan, plan_as_json, plan_from_json
from simconf_core.planning import Role, Setup
from simconf_core.planning.setup import FROZEN_NOTE
from simconf_core.predictions.supplied import Supplied
from simconf_core.sets.base import RowSets
from simconf_core.sets.region import Region
from simconf_core.tables.reading import reading_of, record, with_values
from simconf_core.tasks import task_for

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
FORMAT = 3
MARK = "simconf analysis"
PathOrFile = str | os.PathLike[str] | IO[bytes]
_TREES = [
    "roles",
    "calibration_scores",
    "training_scores",
    "margin",
    "bands",
    "rule",
    "shown",
    "unlabelled",
    "region",
    "summary",
    "units",
    "model",
    "previous",
]
_SINCE_FORMAT_1 = {"edition": 1, "later": 0, "blind": 0} | dict.fromkeys(
    ["counts", "rule", "summary", "units", "model"]
)
_FIRST_CONVENTIONS = Conventions(0.0, False, False, False, None)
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
    later = () if setup.frame.empty else analysis.later
    plain = {
        "kind": MARK,
        "format": FORMAT,
        **choice,
        "attempts": analysis.attempts,
        "warnings": analysis.findings,
        **analysis.origin,
        "plan": plan_as_json(setup.plan),
        "edition": 1 if setup.conventions == _FIRST_CONVENTIONS else 2,
        "task": analysis.task,
        "features": setup.features,
        "labels": setup.labels.values,
        "supplied": asdict(setup.supplied) if setup.supplied else None,
        "setup_notes": setup.notes,
        "tried": [asdict(recipe) for recipe in analysis.tried],
        "counts": setup.counts,
        "blind": setup.rows_without_prediction,
        "later": len(later),
    }
    trees = {
        "roles": setup.roles,
        "calibration_scores": analysis.calibration_scores,
        "training_scores": analysis.training_scores,
        **rule_tree(analysis.rule),
        "shown": _sets_tree(analysis.shown),
        "unlabelled": _sets_tree(analysis.unlabelled),
        "region": region and asdict(region),
        "summary": analysis.summary,
        "units": analysis.stated_units,
        "model": analysis.model.scorer and to_tree(analysis.model.scorer),
        "previous": analysis.previous and _previous_tree(analysis.previous),
    }
    with zipfile.ZipFile(file, "w") as archive:
        members = Members(archive)
        members.put_frame("table.parquet", setup.frame)
        for at, batch in enumerate(later):
            members.put_frame(f"later/{at}.parquet", batch)
        text = json.dumps(plain | members.put("", trees), indent=1, allow_nan=False)
        archive.writestr("analysis.json", text, zipfile.ZIP_DEFLATED)


def read(source: PathOrFile, model: Any) -> tuple[dict[str, Any], Any]:
    """The fields of the analysis, and how the file describes its model."""
    if isinstance(source, str | os.PathLike):
        source = Path(source).expanduser()
        if not source.is_file():
            raise InputError(f"There is no file at {str(source)!r}. Check the path.")
    try:
        with zipfile.ZipFile(source) as archive:
            contents = _contents(archive)
            return _fields(Members(archive), contents, model), contents["plan"]["model"]
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            "This file is not a saved simconf analysis, or it is damaged or cut short "
            f"({type(error).__name__}: {str(error)[:100]}). Save or download it again."
        ) from error


def _contents(archive: zipfile.ZipFile) -> dict[str, Any]:
    check_size(sum(member.file_size for member in archive.infolist()))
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


def _fields(members: Members, stored: dict[str, Any], model: Any) -> dict[str, Any]:
    contents = stored | {name: members.get(stored[name]) for name in _TREES if name in stored}
    first = contents["format"] == 1
    if first:
        contents |= _SINCE_FORMAT_1
    plan, supplied, region = (
        _plan(contents["plan"], model),
        contents["supplied"],
        contents["region"],
    )
    # Format 1 did not say so.
    frozen = "FrozenEstimator(" in str(contents["plan"]["model"])
    setup = Setup(
        members.frame("table.parquet"),
        plan,
        task_for(contents["task"], plan.goal),
        contents["roles"],
        tuple(contents["features"]),
        Labels(tuple(contents["labels"])),
        supplied and Supplied(**_tupled(supplied)),
        tuple(dict.fromkeys([*contents["setup_notes"], *[FROZEN_NOTE] * frozen])),
        _FIRST_CONVENTIONS if contents["edition"] == 1 else Conventions(),
        contents["counts"],
        contents["blind"],
    )
    scores, attempts = contents["calibration_scores"], contents["attempts"]
    shown, unlabelled = _sets(contents["shown"]), _sets(contents["unlabelled"])
    sizes = [len(setup.positions(role)) for role in (setup.shown_role, Role.UNLABELLED)]
    found = list(map(len, (setup.roles, scores, shown, unlabelled)))
    if found != [len(setup.frame), setup.count(Role.CALIBRATION), *sizes]:
        raise ValueError("its parts do not fit together")
    lacks_model = setup.frame.empty and not (setup.supplied or contents["model"])
    if not contents["tried"] or not attempts or lacks_model:
        raise ValueError("it lacks its model or its attempts")
    if first:
        contents["margin"] = asdict(setup.task.margin(setup, shown, scores))
        own = contents["fingerprint"]
        attempts = [marked(made, setup.frame) if made["data"] == own else made for made in attempts]
    scorer = contents["model"] and from_tree(contents["model"], setup)
    if contents["format"] < 3:
        _record_reading(setup, getattr(scorer, "encoder", None))
    checked = partial(checked_alpha, alpha_range=plan.alpha_range)
    return {
        "setup": setup,
        "tried": tuple(Recipe(**recipe) for recipe in contents["tried"]),
        "earlier": checked_attempts(attempts),
        "scorer": scorer,
        "rule": rule_from(contents, setup, scores),
        "calibration_scores": scores,
        "training_scores": contents["training_scores"],
        "shown": shown,
        "unlabelled": unlabelled,
        "region": region and Region(**_tupled(region)),
        "previous": _previous(contents, setup, scores) if contents.get("previous") else None,
        "later": tuple(members.frame(f"later/{at}.parquet") for at in range(contents["later"])),
        "summary": contents["summary"],
        "stated_units": contents["units"],
        "stated_warnings": tuple(contents["warnings"]),
        "stated_origin": {name: contents[name] for name in ("fingerprint", "versions")},
        "alpha": None if contents["alpha"] is None else checked(contents["alpha"]),
        "pins": tuple(map(checked, contents["pins"])),
    }


def _previous_tree(previous: Previous) -> dict[str, Any]:
    model = previous.scorer and to_tree(previous.scorer)
    return {"rule": rule_tree(previous.rule)["rule"], "model": model}


def _previous(contents: dict[str, Any], setup: Setup, scores: Floats) -> Previous:
    own = contents["previous"]
    rule = rule_from(contents | {"rule": own["rule"]}, setup, scores)
    return Previous(rule, own["model"] and from_tree(own["model"], setup))


def _record_reading(setup: Setup, encoder: Encoder | None) -> None:
    """Formats 1 and 2 did not note how the table was read, so this says what they do show."""
    frame, reading = setup.frame, reading_of(setup.frame)
    # Times that had a zone were converted to UTC, and then look like those that had none.
    columns = {
        name: replace(column, zoned=column.zoned or None) if column.kind == "date" else column
        for name, column in reading.columns.items()
    }
    if frame.empty:
        shown = {setup.plan.target or "": pd.Series(setup.labels.values)}
        for name, coded in zip(setup.features, encoder.columns if encoder else (), strict=False):
            if isinstance(coded, Categories):  # It knows its values in small letters.
                shown[name] = pd.Series([*coded.keys, *map(str.upper, coded.keys)], dtype="str")
            elif columns[name].kind == "number":
                shown[name] = pd.Series(coded.extremes)
        for name, values in shown.items():
            if name and len(values):
                found = with_values(columns[name], values)
                kept = {marker.casefold(): marker for marker in found.kept_markers[::-1]}
                whole = frame[name].dtype.kind in "iu"
                columns[name] = replace(found, kept_markers=tuple(kept.values()), whole=whole)
    record(frame, replace(reading, columns=columns))


def _plan(entry: dict[str, Any], model: Any) -> Plan:
    if isinstance(entry["model"], dict):
        own = AbsentEstimator(entry["model"]["estimator"]) if model is None else model
        entry = {**entry, "model": own}
    elif model is not None:
        raise InputError("This analysis used no estimator of your own. Load it without model.")
    return plan_from_json(entry)


def _tupled(entry: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(v) if isinstance(v, list) else v for name, v in entry.items()}


def _sets_tree(sets: RowSets) -> dict[str, Any]:
    saved = (field.name for field in fields(sets) if field.metadata.get("saved", True))
    return {"kind": sets.KIND} | {name: getattr(sets, name) for name in saved}


def _sets(tree: dict[str, Any]) -> Any:
    values = _tupled(tree)
    kind = RowSets.KINDS[values.pop("kind")]
    # Format 1 wrote an infinite bound as text.
    return kind(**{name: float(v) if isinstance(v, str) else v for name, v in values.items()})
