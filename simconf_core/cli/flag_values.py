"""What the values of the flags mean: a plan, values of α, and options for the file reader."""

import argparse
import fnmatch
from dataclasses import fields
from typing import Any

from simconf_core.analysis import Analysis, state_of
from simconf_core.bands.alphas import AlphaRange, checked_alpha
from simconf_core.errors import InputError
from simconf_core.frames.columns import folded
from simconf_core.guarantees.base import Alpha
from simconf_core.plan import Plan

_READING = ("sheet", "encoding", "separator", "decimal", "header", "missing", "date_order")


def pins_from(given: argparse.Namespace, alpha_range: AlphaRange) -> tuple[float, ...]:
    words = (word for listed in given.pins or () for word in listed.split(",") if word)
    return tuple(checked_alpha(_number(word, "pins"), alpha_range) for word in words)


def reading_options(given: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in _READING if (value := getattr(given, name)) is not None}


def saved_alpha(given: argparse.Namespace, analysis: Analysis) -> Alpha:
    alpha = analysis.alpha if given.alpha is None else given.alpha
    if alpha is None:
        raise InputError("No alpha was saved with this analysis. Give one with --alpha.")
    return with_group_alphas(given, analysis, alpha)


def with_group_alphas(given: argparse.Namespace, analysis: Analysis, alpha: Alpha) -> Alpha:
    """Groups that --group-alpha does not name keep `alpha`."""
    state = state_of(analysis)
    common, own = state.slider_and_own(alpha)
    for word in given.group_alpha or ():
        group, equals, number = word.rpartition("=")
        if not equals or (value := _number(number, "group_alpha")) is None:
            raise InputError(f"--group-alpha takes pairs such as Yes=0.05; got {word!r}.")
        own[group] = value
    return state.each_alpha(common, own)


def plan_from(given: argparse.Namespace, columns: list[str]) -> Plan:
    values = {f.name: v for f in fields(Plan) if (v := getattr(given, f.name)) is not None}
    if "target" in values:
        values["target"] = _target(values["target"], columns)
    elif given.labels and "label" not in columns:  # A matrix of labels.
        values = {"target": _target("label_*", columns), "predictions": ["auto"]} | values
    if not {"target", "task", "predictions"} & set(values):
        raise InputError("Name the column to predict with --target, or give --task density.")
    for name in ("features", "predictions", "split", "alpha_range", "bounds"):
        if name in values:
            # A list may be spaced or have commas, and a column's own name may hold a comma.
            parts = ([word] if word in columns else word.split(",") for word in values[name])
            values[name] = [part.strip() for words in parts for part in words]
    if names := values.get("predictions"):
        if all("=" in name and name not in columns for name in names):
            values["predictions"] = dict(name.split("=", 1) for name in names)
        elif len(names) == 1:
            values["predictions"] = names[0]
    if "predicted_by" in values:
        column, equals, model = values["predicted_by"].partition("=")
        if not (column and equals and model):
            raise InputError(
                "--predicted-by takes a column and a model in it, such as model=forest; got "
                f"{values['predicted_by']!r}."
            )
        values["predicted_by"] = {column: model}
    if len(values.get("split", ())) == 1:
        values["split"] = values["split"][0]
    for name in ("split", "alpha_range", "bounds"):
        if isinstance(values.get(name), list):
            values[name] = [_number(word, name) for word in values[name]]
    return Plan(**values)


def _target(word: str, columns: list[str]) -> str | list[str]:
    """A column's own name may hold a comma or a star. Otherwise those list several labels."""
    if folded(word) in map(folded, columns):
        return word
    patterns = (part.strip() for part in word.split(","))
    return [
        name for own in patterns for name in ("*" in own and fnmatch.filter(columns, own)) or [own]
    ]


def _number(word: str, name: str) -> float | None:
    try:
        return None if word.lower() in ("", "none") else float(word)
    except ValueError:
        raise InputError(f"--{name.replace('_', '-')} takes numbers; got {word!r}.") from None
