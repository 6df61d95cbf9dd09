"""How a table's columns were read and what they hold, so that new rows can be read alike.

`read_table` leaves this record in the frame's `attrs`, which follow its rows and are saved with it.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pandas.api import types

from simconf_core.arrays import Bools, Floats
from simconf_core.tables.evidence import MISSING, MISSING_AMONG_VALUES, TOTAL_LABEL
from simconf_core.tables.heading import Heading

Kind = Literal["number", "date", "boolean", "text", "other"]
_KEY = "simconf reading"
_USUAL_MARKERS = sorted((MISSING | MISSING_AMONG_VALUES) - {""})


@dataclass(frozen=True)
class ColumnReading:
    kind: Kind
    # The decimal mark or the order of a date, if the file showed or needed one.
    convention: str | None = None
    # Whether the dates had dots, as in 31.01.2024.
    dotted: bool = False
    # Whether the times had a zone, or None if that is not known.
    zoned: bool | None = False
    # Cells that are values here, though they often mean no value: NA for North America.
    kept_markers: tuple[str, ...] = ()
    # Whether a value reads like the label of a row of totals, as Total does beside Men and Women.
    has_total_label: bool = False
    # Whether the numbers had a % sign, and so became fractions.
    percentages: bool = False
    # The powers of ten between which the numbers lie, apart from 0, and whether all are whole.
    powers: tuple[int, ...] = ()
    whole: bool = False
    # The share of cells that are empty, or None if that is not known.
    empty_share: float | None = None

    def could_hold(self, values: Floats) -> Bools:
        """Which of these numbers are of the column's size, and whole if it is."""
        low, high = (float(f"1e{power}") for power in self.powers) if self.powers else (1, 0)
        in_range = (low <= np.abs(values)) & (np.abs(values) <= high)
        return in_range & (values == values.round()) if self.whole else in_range


@dataclass(frozen=True)
class Original:
    """What typing a column took from its cells. It stays in memory, and is never saved."""

    # The markers that became gaps, with '' for a blank.
    markers: frozenset[str]
    # The different cells, if they can be read in two ways and are not too many.
    ambiguous_cells: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reading:
    columns: Mapping[str, ColumnReading] = field(default_factory=dict)
    # The markers that the analyst named, and the order of the file's dates.
    missing: tuple[str, ...] = ()
    date_order: str | None = None
    encoding: str | None = None
    separator: str | None = None
    # For a file with no header, the name that each of its columns got, or '' if it was dropped.
    numbered_names: tuple[str, ...] = ()
    heading: Heading | None = None

    def column(self, name: str) -> ColumnReading | None:
        """Whatever the name's case or spacing."""
        return self.columns.get(name) or self._by_folded_name.get(folded(name))

    @cached_property
    def _by_folded_name(self) -> dict[str, ColumnReading]:
        return {folded(name): column for name, column in self.columns.items()}


def folded(name: object) -> str:
    return " ".join(str(name).split()).casefold()


class _Record(str):
    """A reading as JSON, which is all that pandas will store or pickle of it."""

    originals: Mapping[str, Original] = {}
    rows = 0

    def __deepcopy__(self, _: object) -> Self:
        return self  # pandas copies `attrs` at every step.

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)

    def __eq__(self, other: object) -> bool:
        # `pd.concat` drops all `attrs` unless they are equal, the missing markers among them.
        return isinstance(other, _Record)

    def __hash__(self) -> int:
        return 0


def record(
    frame: pd.DataFrame, reading: Reading, originals: Mapping[str, Original] | None = None
) -> None:
    """Put the reading in the frame's `attrs`."""
    parts = asdict(reading)
    # These two have keys of their own, under which older saved files have them too.
    own = {"missing": list(parts.pop("missing")), "date_order": parts.pop("date_order")}
    parts["columns"] = {
        name: {key: value for key, value in column.items() if value != _DEFAULTS[key]}
        for name, column in parts["columns"].items()
    }
    text = _Record(json.dumps(parts))
    text.originals, text.rows = originals or {}, len(frame)
    frame.attrs = frame.attrs | {key: value for key, value in own.items() if value} | {_KEY: text}


_DEFAULTS = asdict(ColumnReading("other")) | {"kind": None}


def recorded(frame: pd.DataFrame) -> Reading:
    """What `record` left. It is empty for a frame that simconf did not read."""
    parts = json.loads(frame.attrs.get(_KEY, "{}"))
    columns, heading = parts.pop("columns", {}), parts.pop("heading", None)
    return Reading(
        {name: ColumnReading(**_tupled(column)) for name, column in columns.items()},
        tuple(frame.attrs.get("missing", ())),
        frame.attrs.get("date_order"),
        heading=Heading(**_tupled(heading)) if heading else None,
        **_tupled(parts),
    )


def originals(frame: pd.DataFrame) -> Mapping[str, Original]:
    """They are not known for a frame that has gained rows from elsewhere."""
    text = frame.attrs.get(_KEY)
    return text.originals if isinstance(text, _Record) and len(frame) <= text.rows else {}


def reading_of(frame: pd.DataFrame) -> Reading:
    """The record, completed from the frame's values. Without rows, the record is all there is."""
    reading = recorded(frame)
    columns = {name: _described(frame[name], reading.columns.get(name)) for name in frame.columns}
    for name, column in columns.items():
        if column.kind == "date" and not column.convention:
            columns[name] = replace(column, convention=reading.date_order)
    numbered = tuple(f"column_{at + 1}" for at in range(len(columns)))
    if not reading.columns and tuple(columns) == numbered:
        reading = replace(reading, numbered_names=numbered)
    # A marker that the analyst has put back, as by `fillna`, is a value.
    missing = tuple(marker for marker in reading.missing if not _holds(frame, marker))
    return replace(reading, columns=columns, missing=missing)


def kind_of(column: pd.Series) -> Kind:
    if types.is_bool_dtype(column.dtype):
        return "boolean"
    if types.is_any_real_numeric_dtype(column.dtype):
        return "number"
    if types.is_datetime64_any_dtype(column.dtype):
        return "date"
    return "text" if types.is_string_dtype(column.dtype) else "other"


def with_values(reading: ColumnReading, column: pd.Series) -> ColumnReading:
    """The reading, with what these values show."""
    if reading.kind == "text":
        values = column.dropna().drop_duplicates().astype("str")
        return replace(
            reading,
            kept_markers=tuple(sorted(values[values.isin(_USUAL_MARKERS)])),
            has_total_label=bool(values.str.contains(TOTAL_LABEL).any()),
        )
    if reading.kind == "number":
        sizes = _sizes(column.to_numpy(dtype=float, na_value=np.nan))
        if len(sizes):
            powers = math.floor(math.log10(sizes.min())), math.ceil(math.log10(sizes.max()))
            return replace(reading, powers=powers, whole=bool((sizes == sizes.round()).all()))
    return reading


def _described(column: pd.Series, known: ColumnReading | None) -> ColumnReading:
    kind = kind_of(column)
    # The analyst may have converted the column since it was read.
    reading = known if known and known.kind == kind else ColumnReading(kind)
    if kind == "date" and column.dt.tz is not None:
        reading = replace(reading, zoned=True)
    if column.empty:
        return reading
    return replace(with_values(reading, column), empty_share=float(column.isna().mean()))


def _holds(frame: pd.DataFrame, marker: str) -> bool:
    number = pd.to_numeric(marker, errors="coerce")
    values = {"number": number, "text": marker}
    return any(
        (column == values[kind]).any()
        for _, column in frame.items()
        if (kind := kind_of(column)) in values
    )


def _sizes(values: np.ndarray) -> np.ndarray:
    return np.abs(values[np.isfinite(values) & (values != 0)])


def _tupled(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in entry.items()}
