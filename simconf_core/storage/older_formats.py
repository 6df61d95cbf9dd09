"""All that exists only for files in formats 1 and 2. It makes them look like new ones."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.bands.alphas import alpha_stops
from simconf_core.conventions import Conventions
from simconf_core.frames.horizons import Calendar
from simconf_core.guarantees.tracking import storing
from simconf_core.guarantees.tracking.record import HIGHEST_KEPT, Record
from simconf_core.guarantees.tracking.rule import FULL_BATCH, Rule, Snapshot
from simconf_core.guarantees.tracking.scales import Running
from simconf_core.models.predictors.encoder import Categories, Encoder
from simconf_core.models.scorers.base import Scorer
from simconf_core.planning import Role, Setup
from simconf_core.planning.preparing import FROZEN_NOTE
from simconf_core.sets.base import RowSets
from simconf_core.sets.rounding import Margin
from simconf_core.state.attempts import marked
from simconf_core.tables.reading import ColumnReading, reading_of, record, with_values

_EDITION_3 = Conventions(any_prevalence=False)
_EDITION_2 = replace(_EDITION_3, lean_auto=False, learns_columns=False, attempt_tag=2)
# An analysis keeps the way of scoring that it was first made with, to keep its sets.
_CONVENTIONS_OF_EDITION = {
    1: replace(
        _EDITION_2,
        tie_tolerance=0.0,
        single_precision=False,
        draws_from_given_columns=False,
        estimator_gets_table=False,
        attempt_tag=None,
    ),
    2: _EDITION_2,
    3: _EDITION_3,
    4: Conventions(),
}
_NEW_IN_FORMAT_2 = {"edition": 1, "later": 0, "blind": 0} | dict.fromkeys(
    ["counts", "rule", "summary", "units", "model"]
)
_OF_THE_RECORD = ("weights", "weighted_misses", "ends", "rows", "misses", "sizes", "batches")


def conventions_of(edition: int) -> Conventions:
    return _CONVENTIONS_OF_EDITION[edition]


def edition_of(conventions: Conventions) -> int:
    return next(edition for edition, own in _CONVENTIONS_OF_EDITION.items() if own == conventions)


def with_new_keys(contents: dict[str, Any]) -> dict[str, Any]:
    """The contents of `analysis.json`, with what follows from them alone."""
    if contents["format"] == 1:
        contents = contents | _NEW_IN_FORMAT_2
        for name in ("shown", "unlabelled"):  # An infinite bound was written as text.
            bounds = contents[name].keys() & {"floor", "ceiling"}
            contents[name] = contents[name] | {key: float(contents[name][key]) for key in bounds}
    if "FrozenEstimator(" in str(contents["plan"]["model"]):  # Format 1 did not say so.
        contents["setup_notes"] = list(dict.fromkeys([*contents["setup_notes"], FROZEN_NOTE]))
    if contents["format"] < 3:
        lacking = ("previous", "choices", "calibration_groups", "weak_groups")
        contents = contents | dict.fromkeys(lacking)
        contents["grouping"] = {}
    return contents


def completed_from_table(
    contents: dict[str, Any], setup: Setup, evaluated: RowSets, scorer: Scorer | None
) -> dict[str, Any]:
    """With what has to be worked out again from the table, the sets or the model."""
    if contents["format"] < 3:
        _record_reading(setup, scorer.encoder if scorer else None)
    if contents["format"] == 2 and setup.plan.time:
        return contents | _tracking(contents, setup)
    if contents["format"] > 1:
        return contents
    scores, derived = contents["calibration_scores"], setup.subject.derives_probabilities
    attempts = [
        marked(attempt, setup.frame) if attempt["data"] == contents["fingerprint"] else attempt
        for attempt in contents["attempts"]
    ]
    margin = setup.task.margin(evaluated, scores, derived)
    return contents | {"margin": asdict(margin), "attempts": attempts}


def _tracking(contents: dict[str, Any], setup: Setup) -> dict[str, Any]:
    """Format 2 had one horizon, a scale of 1, sets that were not nested, and one state."""
    old, calibrating = contents["rule"], setup.positions(Role.CALIBRATION)
    calendar = Calendar(str(setup.plan.time), None, None, old["dated"])
    tracks, stops = old["start"].shape
    margin, rows = Margin(**contents["margin"]), old["rows"].sum(keepdims=True)
    rule = Rule(
        alpha_stops(setup.plan.alpha_range),
        **{name: old[name] for name in ("step", "floor", "lowest")},
        margin=margin,
        scaling=None,
        patience=None,
        nested_from=old["batches"] + 1,
    )
    record = replace(
        Record.empty(tracks, 1, stops, old["first"]),
        **{name: old[name] for name in _OF_THE_RECORD},
        # Only the highest score of all is known, and no batch weighed more than a full one.
        highest=np.full((tracks, HIGHEST_KEPT), old["highest"]),
        heaviest=np.full(tracks, float(FULL_BATCH)),
        horizon_rows=rows,
        horizon_sized=rows,
        horizon_misses=old["misses"][:, :1].sum(axis=0),
        horizon_sizes=old["sizes"][:, :1].sum(axis=0),
        replayed_rows=setup.count(Role.TEST),
    )
    until = calendar.times(setup.frame.iloc[calibrating]).max(initial=old["first"])
    none, steps = np.empty(0), np.zeros(tracks, dtype=int)
    start = Snapshot(0, until, old["start"], steps, Running(none, none))
    # The model has had no later batch than this, and `refitted` says up to which time.
    model = 0 if old["refitted"] is None else contents["later"]
    now = replace(
        start, number=old["batches"], until=old["last"], thresholds=old["now"], model=model
    )
    ignored = setup.subject.ignored_origin() if setup.has_rows else None
    settings = {"ignored_origin": ignored, "refitted": old["refitted"], "undone": 0, "series": []}
    tree = (
        storing.rule_tree(rule, start, record)
        | settings
        | {"calendar": asdict(calendar), "seen": {}}
    )
    return {"rule": tree, "summary": storing.stack([now])}


def _record_reading(setup: Setup, encoder: Encoder | None) -> None:
    """These formats did not note how the table was read, so this says what they do show."""
    frame, reading = setup.frame, reading_of(setup.frame)
    # Times that had a zone were converted to UTC, and then look like those that had none.
    columns = {
        name: replace(column, zoned=column.zoned or None) if column.kind == "date" else column
        for name, column in reading.columns.items()
    }
    if not setup.has_rows:
        for name, values in _known_values(setup, encoder).items():
            columns[name] = _showing(columns[name], values, whole=frame[name].dtype.kind in "iu")
    record(frame, replace(reading, columns=columns))


def _known_values(setup: Setup, encoder: Encoder | None) -> dict[str, pd.Series]:
    """What a file without rows shows of its columns' values."""
    known = {str(setup.plan.target): pd.Series(setup.labels.values)} if setup.labels else {}
    for name, coded in zip(setup.features, encoder.columns if encoder else (), strict=False):
        if isinstance(coded, Categories):  # It knows its values in small letters.
            known[name] = pd.Series([*coded.keys, *map(str.upper, coded.keys)], dtype="str")
        elif setup.frame[name].dtype.kind in "iuf":
            known[name] = pd.Series(coded.extremes)
    return known


def _showing(column: ColumnReading, values: pd.Series, whole: bool) -> ColumnReading:
    found = with_values(column, values)
    kept = {marker.casefold(): marker for marker in found.kept_markers[::-1]}
    return replace(found, kept_markers=tuple(kept.values()), whole=whole)
