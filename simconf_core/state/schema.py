"""What an analysis knows of its table's columns, which is how it reads new rows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simconf_core.frames.columns import holds_numbers
from simconf_core.frames.schema import Schema
from simconf_core.frames.spellings import Vocabulary
from simconf_core.frames.times import is_dated
from simconf_core.models.predictors.encoder import Categories, Encoder
from simconf_core.plan import has_several_labels, target_columns, timing_columns
from simconf_core.planning import Role, Setup
from simconf_core.tables.evidence import ZONE
from simconf_core.tables.reading import ColumnReading, reading_of


def needed_columns(setup: Setup, with_target: bool) -> list[str]:
    plan = setup.plan
    # A set of labels is cut by each label's own threshold, and needs no true class.
    by = None if setup.groups.per_label else setup.groups.table_column
    roles = [
        by,
        plan.unit,
        *([*target_columns(plan), plan.time] if with_target else []),
        plan.series,
    ]
    roles += timing_columns(plan) if plan.origin or plan.horizon else []
    return list(dict.fromkeys([*setup.inputs, *filter(None, roles)]))


def table_schema(setup: Setup, encoder: Encoder | None) -> Schema:
    """Without the table's rows, its values are known from the encoder, the classes and groups."""
    frame, plan, reading = setup.frame, setup.plan, reading_of(setup.frame)
    columns, vocabularies = dict(reading.columns), {}
    encoded = dict(zip(setup.features, encoder.columns, strict=True)) if encoder else {}
    for name in needed_columns(setup, with_target=True):
        binned = name == plan.by and setup.groups.edges is not None
        is_label = has_several_labels(plan) and name in target_columns(plan)
        if name == plan.unit or binned or is_label or columns[name].kind not in ("text", "boolean"):
            continue
        coded = encoded.get(name)
        if len(frame):
            vocabularies[name] = Vocabulary.of(frame[name][setup.roles != Role.UNLABELLED])
        elif name == plan.target or (name == plan.by and not setup.groups.has_other):
            values = (setup.labels if name == plan.target else setup.groups.labels).values
            vocabularies[name] = Vocabulary.of(pd.Series(values, dtype=object).repeat(2))
        elif isinstance(coded, Categories):
            vocabularies[name] = Vocabulary(pd.Series(coded.counts, list(coded.keys)))
        elif coded:
            vocabularies[name] = Vocabulary.of(frame[name])
        if columns[name].kind == "text":
            columns[name] = _as_used(setup, name, columns[name], coded)
    known_units = {plan.unit: np.concatenate(list(setup.unit_keys.values()))} if plan.unit else {}
    features = setup.width_columns if setup.supplied else setup.features
    return Schema(
        replace(reading, columns=columns), vocabularies, features, target_columns(plan), known_units
    )


def _as_used(setup: Setup, name: str, text: ColumnReading, coded: object) -> ColumnReading:
    """Text that the analysis reads as numbers or times may come in any spelling of those."""
    plan, column = setup.plan, setup.frame[name]
    is_time = name in (plan.time, plan.origin)
    if is_time and name not in setup.inputs and (column.empty or is_dated(column)):
        zoned = bool(column.dropna().head(100).str.contains(ZONE).any()) if len(column) else None
        return replace(text, kind="date", zoned=zoned)
    if name == plan.target:
        numeric = not setup.labels
    elif setup.supplied:
        numeric = name in setup.supplied.numeric_columns
    elif name == plan.by or not isinstance(plan.model, str):
        numeric = False
    elif column.empty:
        numeric = coded is not None and not isinstance(coded, Categories)
    else:
        numeric = holds_numbers(column[setup.roles == Role.TRAIN])
    return replace(text, kind="number") if numeric else text
