"""Remember the types that `tidy` takes from columns, so that an estimator can have them back.

They ride in the frame's `attrs`, which follow its rows and are saved with it.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

_KEY = "simconf types"
# The options of a CategoricalDtype, or None for text that was held as objects.
Types = Mapping[str, dict[str, Any] | None]


def remember(frame: pd.DataFrame, types: Types) -> None:
    # As text, because pandas makes a deep copy of `attrs` at every step.
    frame.attrs = frame.attrs | {_KEY: json.dumps({**remembered(frame), **types})}


def remembered(frame: pd.DataFrame) -> Types:
    return json.loads(frame.attrs.get(_KEY, "{}"))


def keep_only(frame: pd.DataFrame, columns: Iterable[str]) -> None:
    """A file that is saved without its rows must not list the values of unused columns."""
    types = remembered(frame)
    frame.attrs = {key: value for key, value in frame.attrs.items() if key != _KEY}
    if kept := {name: types[name] for name in columns if name in types}:
        remember(frame, kept)


def restored(frame: pd.DataFrame, types: Types, new_categories: bool = True) -> pd.DataFrame:
    """New categories come after the old ones, which keep their codes, or else are left empty."""
    frame = frame.copy(deep=False)
    frame.attrs = {}
    for name in frame.columns.intersection(list(types)):
        column, options = frame[name], types[name]
        if options is None:
            frame[name] = column.astype(object)
            continue
        categories = pd.Index(options["categories"])
        codes = categories.get_indexer(column)
        if new_categories and (new := column[(codes < 0) & column.notna()]).size:
            categories = categories.append(pd.Index(new.unique().tolist()))
            codes = categories.get_indexer(column)
        frame[name] = pd.Categorical.from_codes(codes, categories, options["ordered"])
    return frame
