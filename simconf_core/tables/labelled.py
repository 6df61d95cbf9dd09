"""Columns as statistics packages keep them: codes with labels, and values declared missing."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simconf_core.errors import counted, quoted
from simconf_core.tables import limits
from simconf_core.tables.options import Options
from simconf_core.tables.source import Cells
from simconf_core.tables.typed_formats import simplify, unpacked_size

Code = float | str
MICROSECONDS = {"day": 86_400_000_000, "second": 1_000_000, "millisecond": 1000}
_YEARS = np.array(["0001", "10000"], "datetime64[us]").astype(float)


@dataclass
class Variable:
    name: str
    values: pa.Array
    labels: Mapping[Code, str] = field(default_factory=dict)
    # The lowest and the highest value of each range that is declared missing.
    missing: Sequence[tuple[Code, Code]] = ()


def timestamps(counts: np.ndarray, unit: str, origin: str) -> pa.Array:
    """Times from a count of days, seconds or milliseconds. One that is in no year is missing."""
    start = np.datetime64(origin, "us").astype(float) / MICROSECONDS[unit]
    with np.errstate(over="ignore", invalid="ignore"):
        times = np.round((counts + start) * MICROSECONDS[unit])
    known = (times >= _YEARS[0]) & (times < _YEARS[1])
    return pa.array(np.where(known, times, 0).astype(np.int64), pa.timestamp("us"), mask=~known)


def cells_from_variables(
    variables: Iterable[Variable], options: Options, held_as_text: Mapping[str, bool]
) -> Cells:
    """A column gives its labels if every value has one, unless `held_as_text` has decided."""
    names, arrays, size = [], [], 0
    labelled, coded, declared = [], {}, Counter[str]()
    for variable in variables:
        name, values = variable.name, variable.values
        if not pa.types.is_dictionary(values.type):
            values = simplify(values)
        present = _without(values, variable.missing)
        declared[name] += present.null_count - values.null_count
        values = _whole(present)
        if labels := _usable_labels(variable):
            # The caller's markers name codes, which the labels are about to hide.
            markers: list[Code] = [*options.missing, *options.missing_numbers]
            codes = _without(values, [(marker, marker) for marker in markers]).dictionary_encode()
            used = [code for code in codes.dictionary.to_pylist() if code != ""]
            if held_as_text.get(name, bool(used)) and (
                all(code in labels for code in used)
                or (name in held_as_text and not pa.types.is_string(values.type))
            ):
                words = [labels.get(code, str(code)) for code in codes.dictionary.to_pylist()]
                values = pa.DictionaryArray.from_arrays(codes.indices, pa.array(words, pa.string()))
                labelled.append(name)
            elif met := [code for code in used if code in labels]:
                coded[name] = f"{min(met)} is {quoted([labels[min(met)]])} in {quoted([name])}"
        size += unpacked_size(values)
        limits.check(size, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
        names.append(name)
        arrays.append(simplify(values))
    return Cells(names, lambda: iter([arrays]), _notes(labelled, coded, +declared))


def _usable_labels(variable: Variable) -> dict[Code, str]:
    """Two codes that share a label must stay two categories."""
    labels = {code: label.strip() for code, label in variable.labels.items() if label.strip()}
    uses = Counter(labels.values())
    return {
        code: label if uses[label] == 1 else f"{label} ({str(code).removesuffix('.0')})"
        for code, label in labels.items()
        if not pa.types.is_timestamp(variable.values.type)
    }


def _without(values: pa.Array, ranges: Sequence[tuple[Code, Code]]) -> pa.Array:
    is_text = pa.types.is_string(values.type)
    if is_text or pa.types.is_floating(values.type) or pa.types.is_integer(values.type):
        for low, high in ranges:
            if isinstance(low, str) == is_text:
                inside = pc.and_(pc.greater_equal(values, low), pc.less_equal(values, high))
                values = pc.if_else(inside, None, values)
    return values


def _whole(values: pa.Array) -> pa.Array:
    """These packages store 12 as 12.0."""
    if pa.types.is_floating(values.type):
        numbers = values.drop_null().to_numpy()
        if len(numbers) and ((numbers == np.trunc(numbers)) & (abs(numbers) < 2**53)).all():
            return values.cast(pa.int64())
    return values


def _notes(labelled: list[str], coded: dict[str, str], declared: Counter[str]) -> list[str]:
    def listed(names: Sequence[str]) -> str:
        return f"{counted(len(names), 'column')} ({quoted(names)})"

    notes = []
    if labelled:
        notes.append(f"Read the value labels in place of the codes in {listed(labelled)}.")
    if coded:
        notes.append(
            f"Kept the codes in {listed(list(coded))}, where only some values have a label: "
            f"{', '.join(list(coded.values())[:3])}. If a code means no value, add it to the "
            "missing markers (missing)."
        )
    if declared:
        notes.append(
            f"Left out {counted(declared.total(), 'value')} that the file declares missing, in "
            f"{listed(list(declared))}."
        )
    return notes
