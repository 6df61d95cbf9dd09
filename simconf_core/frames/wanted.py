"""The columns that an estimator of the analyst's own asks for."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from simconf_core.frames.columns import holds_numbers


def fitted_columns(model: object, frame: pd.DataFrame) -> list[str] | None:
    """The names of the columns that a model was fitted on, if it kept them."""
    own = getattr(model, "feature_names_in_", None)
    own = getattr(model, "feature_names_", None) if own is None else own  # CatBoost's.
    if own is None or not len(own):
        return None
    names = list(map(str, own))
    # Some libraries number the columns of an array, and LightGBM turns spaces into underscores.
    numbered = all(name in (str(at), f"Column_{at}") for at, name in enumerate(names))
    if numbered and not set(names) <= set(frame.columns):
        return None
    spaced = {re.sub(r"\s", "_", name): name for name in frame.columns}
    return [name if name in frame.columns else spaced.get(name, name) for name in names]


def asked_for(model: object, rows: pd.DataFrame, columns: Sequence[str]) -> set[str]:
    """The columns that a model names in its parameters, or free text if it has a vectorizer."""
    parts = [] if isinstance(model, str) else list(_parts(model))
    named = {part for part in parts if isinstance(part, str)} & set(columns)
    if named or not any(hasattr(part, "build_analyzer") for part in parts):
        return named
    return {name for name in columns if _is_prose(rows[name])}


def _parts(value: object) -> Iterator[object]:
    """The value itself and all its nested parameters, such as the steps of a pipeline."""
    yield value
    if hasattr(value, "get_params") and not isinstance(value, type):
        value = [setting for key, setting in value.get_params().items() if "__" not in key]
    for item in value if isinstance(value, list | tuple | pd.Index) else ():
        yield from _parts(item)


def _is_prose(column: pd.Series) -> bool:
    texts = column.dropna().astype("str").str.strip()
    return not holds_numbers(column) and bool(texts.str.contains(" ").mean() > 0.5)
