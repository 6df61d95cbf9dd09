"""The step from Python values to cells, which workbooks, JSON and ARFF share."""

import json
from collections.abc import Sequence

import pyarrow as pa

from simconf_core.tables.options import Options
from simconf_core.tables.source import Cells


def as_text(value: object, decimal: str | None = None) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal or ".")
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return "" if value is None else str(value)


def cells_from_values(
    names: list[str], columns: Sequence[Sequence[object]], options: Options
) -> Cells:
    """One column may mix stored numbers with typed ones, so all but booleans go through text."""
    arrays, fractions = [], {}
    for position, column in enumerate(columns):
        types = {type(value) for value in column if value != ""} - {type(None)}
        if types == {bool}:
            arrays.append(pa.array([None if value == "" else value for value in column]))
        else:
            arrays.append(pa.array([as_text(v, options.decimal) for v in column], pa.string()))
        if float in types:
            fractions[position] = next(repr(v) for v in column if isinstance(v, float))
    return Cells(names, lambda: iter([arrays]), stored_fractions=fractions)
