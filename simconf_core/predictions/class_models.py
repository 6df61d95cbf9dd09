"""Find every model of a class in a table, from names and values together."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from simconf_core.errors import quoted
from simconf_core.frames.labels import Labels
from simconf_core.predictions import class_families as families
from simconf_core.predictions import lone_probability, names
from simconf_core.predictions.class_families import Family, as_reading
from simconf_core.predictions.class_names import alike_classes, known, named_classes
from simconf_core.predictions.evidence import Evidence, same
from simconf_core.predictions.probabilities import sums_to_one
from simconf_core.predictions.reading import Supplied, Unclear

_HINTS = ("score", "confidence", "conf", "risk", "chance", "likelihood", "output", "propensity")
_NO_PROBABILITY = ("threshold", "cutoff", "weight", "entropy", "margin", "std", "sd", "var", "rank")
_ROUNDING = 0.006


@dataclass(frozen=True)
class Model:
    """`read` may still ask which class a column is."""

    columns: tuple[str, ...]
    read: Callable[[], Supplied]


def find_models(evidence: Evidence, labels: Labels) -> list[Model]:
    """Those with the best claim: a name that says so comes before a column that merely could be."""
    columns = list(evidence.values)
    usual = families.spelt(named_classes(columns, evidence.target, labels), labels)
    whole, broken = _spelt_models(evidence, labels, usual)
    taken = {name for model in (*whole, *broken) for name in model.columns}
    spelt = {name: label for f in usual if len(f) == 1 for label, name in f.items()}
    runs = _unspelt_models(evidence, labels, usual, taken | set(spelt if len(labels) == 2 else ()))
    named_runs = [model for model in runs if all(map(_is_named, model.columns))]
    taken |= {name for model in runs for name in model.columns}
    if len(labels) > 2:  # Predicted classes that are numbered could pass for percentages.
        taken |= set(filter(None, [families.predicted_column(evidence, labels)]))
    free = [name for name in columns if name not in taken and _could_be_lone(evidence, name)]
    free = _independent(evidence, free, [*whole, *runs], labels)

    def lone(claims: Callable[[str], bool], unit: float) -> list[Model]:
        found = [name for name in free if claims(name) and evidence.is_share(name, unit)]
        return [_lone_model(evidence, name, spelt, labels) for name in found]

    def is_named(name: str) -> bool:
        return name in spelt or _is_named(name)

    def is_hinted(name: str) -> bool:
        return names.says(name, _HINTS)

    several = [*whole, *named_runs, *(m for m in broken if all(map(evidence.is_share, m.columns)))]
    # With more than two classes, one column is no rival to a column for each.
    rivals = lone(is_named, 1) if len(labels) == 2 or not (several or runs) else []
    found = (
        [*several, *rivals]
        or runs
        or lone(is_named, 100)
        or lone(is_hinted, 1)
        or broken
        or _last_resort(evidence, labels, spelt, lone(lambda _: True, 1), lone(is_hinted, 100))
    )
    return sorted(found, key=lambda model: columns.index(model.columns[0]))


def _is_named(name: str) -> bool:
    words = names.PREDICTION | names.PROBABILITY | names.MODEL | {"p"}
    return names.says(name, words) or names.says_p_value(name)


def _spelt_models(
    evidence: Evidence, labels: Labels, usual: list[Family]
) -> tuple[list[Model], list[Model]]:
    """The families that are distributions or p-values, and those that only have the names."""
    alike = families.spelt(alike_classes(list(evidence.values), labels), labels)
    whole: list[Model] = []
    broken: list[Model] = []
    for family in sorted([*usual, *alike], key=lambda family: -known(family, labels)):
        if known(family, labels) < min(2, len(labels)) or _overlaps(family, whole):
            continue
        named = family in usual or all(_is_named(n) or "logit" in n for n in family.values())
        family = families.trimmed(evidence, family, labels)
        own = tuple(family.values())
        if len(own) < 2 or families.misfit(family, labels):
            continue
        if families.is_the_target(evidence, family, labels) and not all(map(_is_named, own)):
            continue
        p_values = all(names.says_p_value(name) and evidence.is_share(name) for name in own)
        if p_values or sums_to_one(evidence.table(own)):
            whole.append(Model(own, partial(as_reading, family)))
        elif named and not _overlaps(family, broken):
            broken.append(Model(own, partial(as_reading, family)))
    # One-hot columns of the predicted class give way to its probabilities.
    whole = [m for m in whole if not all(map(evidence.is_whole, m.columns))] or whole
    return whole, [m for m in broken if not _overlaps(dict(enumerate(m.columns)), whole)]


def _overlaps(family: Family, models: list[Model]) -> bool:
    return any(not set(family.values()).isdisjoint(model.columns) for model in models)


def _unspelt_models(
    evidence: Evidence, labels: Labels, usual: list[Family], taken: set[str]
) -> list[Model]:
    free = [n for n in evidence.values if n not in taken and not evidence.is_bookkeeping(n)]
    found = []
    p_values = [name for name in free if names.says_p_value(name) and evidence.is_share(name)]
    runs = families.summing_runs(evidence, [name for name in free if name not in p_values])
    for run in (*runs, *[p_values] * (len(p_values) == len(labels) > 1)):
        if len(run) >= len(labels):
            off = (families.misfit(f, labels) for f in usual if set(f.values()) == set(run))
            why = next(off, "") or (
                f"It is not clear which of {quoted(run)} belongs to which of the "
                f"classes {quoted(labels.values)}."
            )
            found.append(Model(tuple(run), partial(families.placed, evidence, run, labels, why)))
    return found


def _could_be_lone(evidence: Evidence, name: str) -> bool:
    values = evidence.filled(name)
    if not evidence.is_share(name, 100) or evidence.is_bookkeeping(name) or not np.ptp(values):
        return False
    graded = not evidence.is_whole(name) or values.max() > 20
    other = names.says(name, set(_NO_PROBABILITY) - set(names.words(evidence.target)))
    return graded and not (
        other or names.says_error(name, evidence.target) or names.says_p_value(name)
    )


def _independent(
    evidence: Evidence, columns: list[str], models: list[Model], labels: Labels
) -> list[str]:
    """Without columns that restate others: a copy, the top probability, the true class's."""
    restated = []
    truth = labels.codes(evidence.rows[evidence.target])
    for model in models:
        table = evidence.table(model.columns)
        restated += [table.max(axis=1), *(table.T if len(labels) == 2 else ())]
        for reading in options(model)[:1]:
            own = np.array([labels.code(label) for label in reading.labels]) == truth[:, None]
            restated.append((evidence.table(reading.columns) * own).sum(axis=1))
    restated += [1 - values for values in restated]
    named = sorted(columns, key=lambda name: not _is_named(name))[:50]
    two_sided = (evidence.values[name] for name in named if evidence.filled(name).min() < 0.49)
    restated += [np.maximum(values, 1 - values) for values in two_sided]
    kept = []
    for name in named:
        values = evidence.values[name]
        rounding = min(_ROUNDING, 0.05 * float(np.nanstd(values)))
        if not any(same(values, other, rounding) for other in restated):
            kept.append(name)
            restated.append(values)
    return kept


def _lone_model(evidence: Evidence, name: str, spelt: dict[str, str], labels: Labels) -> Model:
    if name in spelt:
        read = partial(lone_probability.binary, name, spelt[name], labels, evidence.target)
        return Model((name,), read)
    return Model((name,), partial(lone_probability.read, evidence, name, labels))


def _last_resort(
    evidence: Evidence,
    labels: Labels,
    spelt: dict[str, str],
    shares: list[Model],
    percentages: list[Model],
) -> list[Model]:
    """A column with no telling name is taken unasked only if there is no other."""
    rest = [
        name
        for name in evidence.values
        if not (evidence.is_bookkeeping(name) or names.says_error(name, evidence.target))
    ]
    # Predicted classes, or logits, whose values are then described.
    named = [name for name in rest if name in spelt or names.says_output(name)]
    graded = [name for name in rest if not evidence.is_whole(name)]
    if len(shares) == len(graded) == 1:
        return shares
    tops = [m for m in percentages if lone_probability.as_winner(evidence, m.columns[0], labels)]
    if len(tops) == 1:
        return tops
    if shares or percentages:
        found = [name for model in (*shares, *percentages) for name in model.columns]
        why = (
            f"It is not clear which of {quoted(found)} hold the probabilities of the classes "
            f"{quoted(labels.values)}, as no name says so."
        )
        raise Unclear(why, [r for model in (*shares, *percentages) for r in options(model)[:1]])
    found = named or (rest if len(evidence.values) == 1 else [])
    return [_lone_model(evidence, name, spelt, labels) for name in found]


def options(model: Model) -> list[Supplied]:
    try:
        return [model.read()]
    except Unclear as unclear:
        return list(unclear.readings)
