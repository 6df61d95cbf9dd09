"""Find columns by name, and read them as the type that is needed."""

import difflib
from collections.abc import Iterable
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api import types

from simconf_core.arrays import Floats
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames import user_types
from simconf_core.tables.reading import folded

_NUMERIC_KINDS = ("integer", "floating", "mixed-integer-float", "decimal")


class ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


# What a user may pass as a table: polars, Arrow and DuckDB all offer that stream.
TableLike: TypeAlias = pd.DataFrame | ArrowStream


def tidy(table: object) -> pd.DataFrame:
    """The frame with text names and one type a column, so that it survives saving unchanged."""
    frame = table if isinstance(table, pd.DataFrame) else _from_arrow(table)
    frame = frame.set_axis([str(name) for name in frame.columns], axis=1)
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise InputError(f"More than one column is named {quoted(repeated)}. Rename them.")
    removed_types: dict[str, dict[str, Any] | None] = {}
    for name, dtype in frame.dtypes.items():
        if _hides_value_type(dtype):
            frame[name] = _one_type(frame[name].astype(object))
            if isinstance(dtype, pd.CategoricalDtype):
                removed_types |= _categories(name, dtype)
            elif types.is_object_dtype(dtype) and types.is_string_dtype(frame[name].dtype):
                removed_types[name] = None
    if removed_types:
        user_types.remember(frame, removed_types)
    return frame


def _from_arrow(table: object) -> pd.DataFrame:
    """From anything that offers Arrow's stream of columns, as polars and DuckDB do."""
    if hasattr(type(table), "__arrow_c_stream__"):
        try:
            # As floats, whole numbers beside an empty cell could lose digits.
            return pa.table(table).to_pandas(integer_object_nulls=True)
        except pa.ArrowInvalid as error:
            if hasattr(table, "columns"):  # A single column offers the stream too.
                raise InputError(
                    f"The table has a column of a type that Arrow cannot take ({error}), such as "
                    "integers of 128 bits. Cast that column to text or to floats."
                ) from None
    lazy = " Call its collect() first." if hasattr(type(table), "collect") else ""
    raise InputError(
        "frame must be a pandas DataFrame, such as read_table(...).frame, or a polars or Arrow "
        f"table; got a {type(table).__name__}.{lazy}"
    )


def _categories(name: str, dtype: pd.CategoricalDtype) -> dict[str, Any]:
    plain = _one_type(pd.Series(dtype.categories, dtype=object))
    if is_date(plain) or not plain.is_unique:
        return {}
    return {name: {"categories": plain.tolist(), "ordered": bool(dtype.ordered)}}


def _hides_value_type(dtype: object) -> bool:
    """Whether a type hides its values' own, or would come back from a saved file as another."""
    if isinstance(dtype, pd.ArrowDtype):
        kinds = (pa.types.is_nested, pa.types.is_dictionary, pa.types.is_decimal)
        return any(is_kind(dtype.pyarrow_dtype) for is_kind in kinds)
    return types.is_object_dtype(dtype) or isinstance(dtype, pd.CategoricalDtype | pd.SparseDtype)


def _one_type(column: pd.Series) -> pd.Series:
    kind = types.infer_dtype(column, skipna=True)
    try:
        if kind == "boolean":
            return column.astype("boolean")
        if kind in _NUMERIC_KINDS:
            return column.astype("Int64") if kind == "integer" else pd.to_numeric(column)
        if kind in ("date", "datetime"):
            return pd.to_datetime(column)
    except (TypeError, ValueError, OverflowError):
        pass  # Such as integers past 64 bits, which are kept whole as text.
    return column.map(str, na_action="ignore").astype("str")


def find_columns(frame: pd.DataFrame, wanted: Iterable[str], purpose: str) -> list[str]:
    """The frame's own names for the wanted columns, whatever their case or spacing."""
    wanted = list(wanted)
    if all(name in frame.columns for name in wanted):
        return list(dict.fromkeys(wanted))
    alike: dict[str, list[str]] = {}
    # A column that is wanted under its own name cannot also stand in for another.
    for name in frame.columns.difference(wanted, sort=False):
        alike.setdefault(folded(name), []).append(name)
    matches = {w: [w] if w in frame.columns else alike.get(folded(w), []) for w in wanted}
    if absent := [name for name, found in matches.items() if not found]:
        close = difflib.get_close_matches(absent[0], list(frame.columns), n=1)
        hint = f"Did you mean {close[0]!r}?" if close and len(absent) == 1 else ""
        raise InputError(
            f"The table has no column {quoted(absent)}, needed for {purpose}. "
            f"Its columns are {quoted(frame.columns)}. {hint}".strip()
        )
    for name, found in matches.items():
        if len(found) > 1:
            raise InputError(f"{name!r} could mean any of {quoted(found)}. Rename all but one.")
    names = [found[0] for found in matches.values()]
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        both = quoted(name for name, found in matches.items() if found == [twice])
        raise InputError(f"{twice!r} could be any of {both}, needed for {purpose}. Rename it.")
    return names


def select(frame: pd.DataFrame, wanted: Iterable[str], purpose: str) -> pd.DataFrame:
    """The wanted columns, under the wanted names."""
    names = list(wanted)
    found = find_columns(frame, names, purpose)
    places = [frame.columns.get_loc(name) for name in found]
    is_whole = places == list(range(frame.shape[1]))
    chosen = frame.copy(deep=False) if is_whole else frame.iloc[:, places]
    return chosen if found == names else chosen.set_axis(names, axis=1)


def is_number(column: pd.Series) -> bool:
    return types.is_any_real_numeric_dtype(column)


def is_date(column: pd.Series) -> bool:
    return types.is_datetime64_any_dtype(column)


def is_duration(column: pd.Series) -> bool:
    return column.dtype.kind == "m"


def holds_numbers(column: pd.Series) -> bool:
    """Whether a column is numeric, or is text that spells numbers and not codes such as 007."""
    if is_number(column) or not types.is_string_dtype(column):
        return is_number(column) or is_duration(column)
    texts = pd.Series(column.dropna().unique(), dtype="str").str.strip()
    spelt = texts.str.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d+)?")
    return bool(spelt.any() and (spelt | (texts == "")).all())


def numbers(column: pd.Series, words_as_empty: bool = False) -> Floats:
    """A column as floats, with NaN where it is empty and durations in seconds."""
    if is_duration(column):
        column = column.dt.total_seconds()
    if is_number(column) or types.is_bool_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    texts = column.astype("str").str.strip()
    filled = (texts.notna() & (texts != "")).to_numpy()
    stray = filled & pd.to_numeric(texts, errors="coerce").isna().to_numpy()
    if stray.any() and not words_as_empty:
        raise InputError(
            f"Column {column.name!r} must hold numbers, but {where(column, stray)}. "
            "Correct such cells, or name them as missing markers when the file is read."
        )
    # Python's float() rounds correctly, which pandas' own parser does not.
    return np.where(filled & ~stray, texts.to_numpy(dtype=object), np.nan).astype(float)


def row_name(index: pd.Index, position: int) -> str:
    """For a message. Rows count from 1."""
    label = index[position]
    return f"{label + 1:,}" if types.is_integer(label) else repr(label)


def where(column: pd.Series, bad: np.ndarray) -> str:
    """'row 3 holds inf (2 such rows in all)', for a message."""
    first = int(np.argmax(bad))
    value, row = column.iloc[first], row_name(column.index, first)
    held = "is empty" if pd.isna(value) else f"holds {quoted([value])}"
    count = int(bad.sum())
    return f"row {row} {held}" + (f" ({counted(count, 'such row')} in all)" if count > 1 else "")
