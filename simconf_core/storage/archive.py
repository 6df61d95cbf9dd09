"""The saved analysis: one zip of JSON and Parquet, described in docs/keeping.md.

Nothing in it is executed. Every released format must open in every later release.
"""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import IO, Any, NamedTuple

import pyarrow as pa

from simconf_core.bands.alphas import alpha_stops, checked_alpha
from simconf_core.errors import InputError
from simconf_core.frames.labels import Labels
from simconf_core.frames.packing import check_size, packed, unpacked
from simconf_core.frames.weights import Weighting
from simconf_core.guarantees import Guarantee
from simconf_core.guarantees.base import Alpha
from simconf_core.guarantees.groups import Groups
from simconf_core.guarantees.inputs import Sample
from simconf_core.models.recipe import Recipe
from simconf_core.plan import Plan, plan_as_json, plan_from_json
from simconf_core.planning import Role, Setup
from simconf_core.planning.choices import Choice, ChoiceList
from simconf_core.predictions.reading import Supplied
from simconf_core.sets.base import RowSets
from simconf_core.sets.region import Region
from simconf_core.state import Batch, Lazy, State
from simconf_core.state.attempts import checked_attempts, distinct
from simconf_core.state.group_estimates import WeakGroups
from simconf_core.state.values import choices_of
from simconf_core.storage import older_formats
from simconf_core.storage.members import Members
from simconf_core.storage.models import from_tree, to_tree, width_from_tree, width_to_tree
from simconf_core.storage.rowless import without_rows
from simconf_core.tasks import TASKS

FORMAT = 3
MARK = "simconf analysis"
PathOrFile = str | os.PathLike[str] | IO[bytes]
# The keys that may hold arrays. A guarantee's own are among them, and are empty if it has none.
_OF_THE_GUARANTEE: Mapping[str, object] = {"margin": None, "bands": [], "rule": {}, "summary": None}
_TREES = (
    *("roles", "calibration_scores", "training_scores", "shown", "unlabelled", "region", "units"),
    *("model", "previous", "calibration_groups", "weak_groups", "earlier_models", "width"),
    *_OF_THE_GUARANTEE,
)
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


class Saved(NamedTuple):
    state: State
    alpha: Alpha | None
    pins: tuple[float, ...]
    # How the file describes its model.
    model: object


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


def write(
    file: IO[bytes], state: State, alpha: Alpha | None, pins: list[float], rows: bool = True
) -> None:
    own = state.guarantee.stored(with_rows=rows and state.setup.has_rows)
    choices = _choices_tree(state)
    state = state if rows else without_rows(state)
    setup, region, previous = state.setup, state.evaluation.region, state.previous
    batches = state.batches if setup.has_rows else ()
    plain = {
        "kind": MARK,
        "format": FORMAT,
        "alpha": alpha,
        "pins": pins,
        "attempts": state.attempts.value,
        "warnings": state.findings.value,
        **state.origin.value,
        "plan": plan_as_json(setup.plan),
        "edition": older_formats.edition_of(setup.conventions),
        "task": setup.task.name,
        "features": setup.features,
        "labels": setup.labels.values,
        "groups": setup.groups.labels.values,
        "grouping": {"edges": setup.groups.edges, "has_other": setup.groups.has_other},
        "choices": choices,
        "supplied": asdict(setup.supplied) if setup.supplied else None,
        "weighting": setup.weighting and asdict(setup.weighting),
        "setup_notes": setup.notes,
        "tried": [asdict(recipe) for recipe in state.tried],
        "counts": setup.counts,
        "blind": setup.rows_without_prediction,
        "later": len(batches),
    }
    trees = {
        "roles": setup.roles,
        "calibration_scores": state.calibration_scores,
        "calibration_groups": state.calibration_groups,
        "weak_groups": state.weak_summary and asdict(state.weak_summary),
        "training_scores": state.training_scores,
        **_OF_THE_GUARANTEE,
        **own,
        "shown": _sets_tree(state.evaluation.sets),
        "unlabelled": _sets_tree(state.unlabelled),
        "region": region and asdict(region),
        "units": setup.kept_unit_keys,
        "model": to_tree(state.scorer) if state.scorer else None,
        "width": width_to_tree(setup.width),
        "earlier_models": [
            {"update": update, "model": scorer and to_tree(scorer)}
            for update, scorer in state.earlier_models.items()
        ],
        "previous": previous and {"rule": previous.stored(with_rows=True)["rule"]},
    }
    with zipfile.ZipFile(file, "w") as archive:
        members = Members(archive)
        archive.writestr("table.parquet", packed(setup.frame))
        for at, batch in enumerate(batches):
            archive.writestr(f"later/{at}.parquet", batch.parquet)
        text = json.dumps(plain | members.put("", trees), indent=1, allow_nan=False)
        archive.writestr("analysis.json", text, zipfile.ZIP_DEFLATED)


def read(source: PathOrFile, model: object) -> Saved:
    """`model` is the analyst's own estimator, if the plan had one."""
    if isinstance(source, str | os.PathLike):
        source = Path(source).expanduser()
        if not source.is_file():
            raise InputError(f"There is no file at {str(source)!r}. Check the path.")
    try:
        with zipfile.ZipFile(source) as archive:
            members, contents = Members(archive), _contents(archive)
            contents |= {name: members.get(contents[name]) for name in _TREES if name in contents}
            state = _state(members, older_formats.with_new_keys(contents), model)
            alpha, limits = contents["alpha"], state.plan.alpha_range
            alpha = None if alpha is None else state.settled(alpha)
            pins = tuple(checked_alpha(pin, limits) for pin in contents["pins"])
            return Saved(state, alpha, pins, contents["plan"]["model"])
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


def _state(members: Members, contents: dict[str, Any], model: object) -> State:
    setup, scores = _setup(members, contents, model), contents["calibration_scores"]
    evaluated, unlabelled = _sets(contents["shown"]), _sets(contents["unlabelled"])
    sizes = [len(setup.positions(role)) for role in (setup.evaluation_role, Role.UNLABELLED)]
    found = [len(setup.roles), len(scores), len(evaluated), len(unlabelled)]
    if found != [len(setup.frame), setup.count(Role.CALIBRATION), *sizes]:
        raise ValueError("its parts do not fit together")
    lacks_model = not (setup.has_rows or setup.supplied or contents["model"])
    if not contents["tried"] or not contents["attempts"] or lacks_model:
        raise ValueError("it lacks its model or its attempts")
    scorer = from_tree(contents["model"], setup) if contents["model"] else None
    contents = older_formats.completed_from_table(contents, setup, evaluated, scorer)
    region = Region(**_tupled(contents["region"])) if contents["region"] else None
    evaluation, before = (
        setup.sample(setup.evaluation_role, evaluated, region),
        contents["previous"],
    )
    later = (members.archive.read(f"later/{at}.parquet") for at in range(contents["later"]))
    tried, listed = tuple(Recipe(**recipe) for recipe in contents["tried"]), contents["choices"]
    choices = Lazy(choices_of, setup, tried[0].score, evaluation)
    return State(
        setup,
        tried,
        scorer,
        _guarantee(contents, setup, evaluation),
        scores,
        contents["training_scores"],
        unlabelled,
        origin=Lazy.of({name: contents[name] for name in ("fingerprint", "versions")}),
        attempts=Lazy.of(distinct(checked_attempts(contents["attempts"]))),
        findings=Lazy.of(tuple(contents["warnings"])),
        choices=Lazy.of(_choices(listed, setup.plan)) if listed else choices,
        choice_at=listed["chosen"] if listed else 0,
        batches=tuple(map(Batch, later)),
        previous=_guarantee(contents | before, setup, evaluation) if before else None,
        earlier_models={
            int(own["update"]): own["model"] and from_tree(own["model"], setup)
            for own in contents.get("earlier_models", ())
        },
        calibration_groups=contents["calibration_groups"],
        weak_summary=_weak_summary(contents["weak_groups"], setup.plan),
    )


def _setup(members: Members, contents: dict[str, Any], model: object) -> Setup:
    plan, supplied = _plan(contents["plan"], model), contents["supplied"]
    groups, listed = Groups.of(plan, Labels(tuple(contents["groups"]))), contents["choices"]
    frame = unpacked(members.archive.read("table.parquet"))
    return Setup(
        frame,
        plan,
        TASKS[contents["task"]],
        contents["roles"],
        tuple(contents["features"]),
        Labels(tuple(contents["labels"])),
        replace(groups, **_tupled(contents["grouping"])),
        Supplied(**_tupled(supplied)) if supplied else None,
        tuple(contents["setup_notes"]),
        older_formats.conventions_of(contents["edition"]),
        contents["blind"],
        contents["counts"],
        contents["units"],
        listed["entries"][listed["chosen"]]["delta"] if listed else None,
        width_from_tree(contents.get("width"), frame.columns),
        _weighting(contents.get("weighting"), plan),
    )


def _weighting(entry: dict[str, Any] | None, plan: Plan) -> Weighting | None:
    found = Weighting(**entry) if entry else None
    if bool(found) != bool(plan.weight) or (found and not 0 < found.cap < math.inf):
        raise ValueError("its weights do not fit its plan")
    return found


def _plan(entry: dict[str, Any], model: object) -> Plan:
    if isinstance(entry["model"], dict):
        own = AbsentEstimator(entry["model"]["estimator"]) if model is None else model
        entry = {**entry, "model": own}
    elif model is not None:
        raise InputError("This analysis used no estimator of your own. Load it without model.")
    return plan_from_json(entry)


def _guarantee(contents: dict[str, Any], setup: Setup, evaluation: Sample) -> Guarantee:
    groups, scores = contents["calibration_groups"], contents["calibration_scores"]
    if groups is None:
        positions = setup.positions(Role.CALIBRATION)
        groups = setup.group_codes(positions) if len(positions) else positions
    return setup.promise.restore(setup.subject, evaluation, contents, scores, groups)


def _choices_tree(state: State) -> dict[str, Any] | None:
    """A list that shares δ, or that has been chosen from, must never be made anew."""
    if not (state.plan.free_choices or state.choice_at):
        return None
    listed = state.choices.value
    entries = [
        asdict(entry) | {"delta": None if math.isnan(entry.delta) else entry.delta}
        for entry in listed.entries
    ]
    return {"entries": entries, "models": listed.models, "chosen": state.choice_at}


def _choices(tree: dict[str, Any], plan: Plan) -> ChoiceList:
    stored = (Choice(**_tupled(entry)) for entry in tree["entries"])
    entries = tuple(own if own.delta else replace(own, delta=math.nan) for own in stored)
    deltas, chosen = [entry.delta for entry in entries], entries[tree["chosen"]]
    spent = math.fsum(deltas) <= plan.delta * (1 + 1e-9) and min(deltas) > 0
    if not (spent or plan.time) or (chosen.goal, chosen.by) != (plan.goal, plan.by):
        raise ValueError("its choices do not fit its plan")
    return ChoiceList(entries, tree["models"])


def _weak_summary(tree: dict[str, Any] | None, plan: Plan) -> WeakGroups | None:
    if tree is None:
        return None
    shape = len(tree["names"]), len(alpha_stops(plan.alpha_range))
    names = [[str(column), str(group)] for column, group in tree["names"]]
    return WeakGroups(names, tree["rows"].reshape(shape), tree["coverage"].reshape(shape))


def _tupled(entry: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(v) if isinstance(v, list) else v for name, v in entry.items()}


def _sets_tree(sets: RowSets) -> dict[str, Any]:
    saved = (field.name for field in fields(sets) if field.metadata.get("saved", True))
    return {"kind": sets.KIND} | {name: getattr(sets, name) for name in saved}


def _sets(tree: dict[str, Any]) -> RowSets:
    values = _tupled(tree)
    return RowSets.KINDS[values.pop("kind")](**values)
