"""A trained score as a tree of plain values and numeric arrays, and back. No code is stored."""

import sys
from collections.abc import Collection, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, cast, get_args, get_origin, get_type_hints

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.models.predictors.base import ArrayPredictor, OneClass
from simconf_core.models.predictors.blend import Blend, LogScale
from simconf_core.models.predictors.boosting import Boosting
from simconf_core.models.predictors.checks import require
from simconf_core.models.predictors.effects import LearntEncoder, ValueEffects, WordEffects
from simconf_core.models.predictors.encoder import Categories, Encoder, NumericColumn
from simconf_core.models.predictors.forests import ClassForest, Forest
from simconf_core.models.predictors.kernel import KernelRidge
from simconf_core.models.predictors.linear import Linear
from simconf_core.models.predictors.network import Network
from simconf_core.models.predictors.quantile_forest import QuantileForest
from simconf_core.models.predictors.spread import Spread
from simconf_core.models.predictors.trees import Trees
from simconf_core.models.scorers.base import Scorer
from simconf_core.models.scorers.density import DensityScorer
from simconf_core.models.scorers.per_label import PerLabelScorer, label_setup
from simconf_core.models.scorers.trained import IntervalBuilder, LabelSetBuilder, TrainedScorer
from simconf_core.plan import target_columns
from simconf_core.planning import Setup
from simconf_core.predictions.width import Curve, Steps, Width

# These names, and those of the classes' fields, are part of the saved format.
_PREDICTORS: dict[str, type] = {
    "blend": Blend,
    "boosting": Boosting,
    "class_forest": ClassForest,
    "forest": Forest,
    "kernel_ridge": KernelRidge,
    "linear": Linear,
    "logged": LogScale,
    "network": Network,
    "one_class": OneClass,
    "quantile_forest": QuantileForest,
}
_KINDS: dict[str, type] = {
    **_PREDICTORS,
    "categories": Categories,
    "curve": Curve,
    "encoder": Encoder,
    "intervals": IntervalBuilder,
    "kernel_density": DensityScorer,
    "labels": LabelSetBuilder,
    "learnt_encoder": LearntEncoder,
    "measured": NumericColumn,
    "spread": Spread,
    "steps": Steps,
    "trees": Trees,
    "value_effects": ValueEffects,
    "width": Width,
    "word_effects": WordEffects,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
_DEEPEST = 8
_hints = cache(get_type_hints)


def to_tree(scorer: Scorer) -> dict[str, Any] | None:
    """None for supplied predictions and the analyst's own models, which simconf cannot store."""
    if isinstance(scorer, DensityScorer):
        return _write(scorer)
    if isinstance(scorer, PerLabelScorer):
        parts = list(map(to_tree, scorer.parts))
        return {"labels": parts} if all(parts) else None
    if not isinstance(scorer, TrainedScorer) or not isinstance(scorer.labelling[1].model, str):
        return None
    return {
        "encoder": _write(scorer.encoder),
        "model": _write(scorer.model),
        "shape": _write(scorer.builder),
    }


def from_tree(tree: dict[str, Any], setup: Setup) -> Scorer:
    """It reads no row of the setup, and raises ValueError if the tree is damaged."""
    if not setup.task.has_target:
        density: DensityScorer = _read(tree, DensityScorer)
        density.check(len(setup.features))
        return density
    if not setup.task.predicts_one:
        labels = target_columns(setup.plan)
        pairs = zip(tree["labels"], labels, strict=True)
        parts = (from_tree(own, label_setup(setup, label)) for own, label in pairs)
        return PerLabelScorer(labels, tuple(cast(TrainedScorer, own) for own in parts))
    require(isinstance(tree, dict) and set(tree) == {"encoder", "model", "shape"}, "parts differ")
    encoder = _read(tree["encoder"], Encoder | LearntEncoder)
    model = _read(tree["model"], ArrayPredictor)
    builder = _read(tree["shape"], LabelSetBuilder if setup.task.has_classes else IntervalBuilder)
    encoder.check(len(setup.features))
    builder.check(model, encoder.width, len(setup.labels))
    return TrainedScorer(encoder, model, builder, setup.labelling)


def width_to_tree(width: Width | None) -> dict[str, Any] | None:
    return _write(width)


def width_from_tree(tree: dict[str, Any] | None, columns: Collection[str]) -> Width | None:
    width: Width | None = _read(tree, Width | None)
    if width:
        require(width.is_sound, "a width is out of range")
        require(all(term.column in columns for term in width.terms), "a width has other columns")
    return width


def kept_rows(scorer: Scorer) -> list[str]:
    """What the stored model shows of the training rows, besides sums over many of them."""
    if to_tree(scorer) is None:
        return []
    return list(dict.fromkeys(filter(None, map(_what_it_keeps, _parts(scorer)))))


def _what_it_keeps(part: object) -> str | None:
    match part:
        case NumericColumn():
            return "the median, least and greatest value of each numeric or date feature"
        case Categories(keys=keys) if keys:
            return "the values of each text feature, with their counts"
        case ValueEffects():
            return "an effect for each value of a category, which can show a lone row's target"
        case WordEffects():
            return "the words that three or more training rows have, each with a weight"
        case QuantileForest():
            return "the targets of the training rows, in the leaves of a quantile forest"
        case KernelRidge(points=points) | DensityScorer(centres=points):
            return f"the features of {len(points):,} training rows, as a kernel's points"
        case Forest() | ClassForest():
            return "a forest's leaves, of which a small one can show a single row's target"
        case Trees():
            return "the values at which trees split the features"
    return None


def _parts(value: object) -> Iterator[object]:
    if isinstance(value, Spread):  # Its leaves hold errors, and no targets.
        yield value.forest.trees
    elif isinstance(value, tuple):
        yield from (part for item in value for part in _parts(item))
    elif isinstance(value, TrainedScorer):
        yield from _parts((value.encoder, value.model, value.builder))
    elif is_dataclass(value):
        yield value
        yield from _parts(tuple(getattr(value, field.name) for field in fields(value)))


def _write(value: object) -> Any:
    if is_dataclass(value):
        parts = {field.name: _write(getattr(value, field.name)) for field in fields(value)}
        return {"kind": _NAMES[type(value)], **parts}
    if isinstance(value, tuple):
        return list(map(_write, value))
    return value.item() if isinstance(value, np.generic) else value


def _read(value: Any, hint: Any, depth: int = 0) -> Any:
    """The value as the type that a field declares."""
    require(depth < _DEEPEST, "it is nested too deeply")
    if hint in (Floats, Ints):
        return _array(value, hint == Floats)
    options = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    if NoneType in options:
        return None if value is None else _read(value, options[0], depth)
    if get_origin(hint) is tuple:
        require(isinstance(value, list), "a list is missing")
        return tuple(_read(item, get_args(hint)[0], depth + 1) for item in value)
    if hint in (bool, int, float, str):
        right = type(value) is hint or (hint is float and type(value) is int)
        require(
            right and (hint is str or abs(value) <= sys.float_info.max),
            "a value has the wrong type",
        )
        return hint(value)
    require(isinstance(value, dict) and isinstance(value.get("kind"), str), "a part is missing")
    kind: Any = _KINDS.get(value["kind"])
    require(
        kind in (_PREDICTORS.values() if hint is ArrayPredictor else options),
        "a part is of the wrong kind",
    )
    hints = _hints(kind)
    require(set(value) == {"kind", *hints}, "a part has other fields")
    return kind(**{name: _read(value[name], own, depth + 1) for name, own in hints.items()})


def _array(value: Any, of_floats: bool) -> np.ndarray:
    types = ("f4", "f8") if of_floats else ("i1", "i2", "i4", "i8")
    right = isinstance(value, np.ndarray) and value.ndim and value.dtype.str[1:] in types
    require(right, "an array has the wrong type")
    require(not of_floats or np.isfinite(value).all(), "a number is not finite")
    return np.ascontiguousarray(value, value.dtype.newbyteorder("="))
