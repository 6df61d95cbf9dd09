"""Data frames in R's .rds and .rda files.

rdata parses them into plain vectors, and evaluates nothing. Its own step to pandas is not used, as
that leaves dates as numbers and drops value labels.
"""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from rdata.parser import CharFlags, RData, RObject, RObjectType
from rdata.parser._xdr import ParserXDR

from simconf_core.errors import InputError, counted, quoted
from simconf_core.tables import limits
from simconf_core.tables.labelled import Variable, cells_from_variables, timestamps
from simconf_core.tables.options import Options
from simconf_core.tables.source import Cells, Source

# What rdata raises on a damaged file, or on an object that it does not know.
UNREADABLE = (AssertionError, AttributeError, LookupError, NameError, RuntimeError, TypeError)
VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)


class _CountingParser(ParserXDR):
    objects = 0

    def parse_R_object(self, *args: Any, **kwargs: Any) -> RObject:
        self.objects += 1
        limits.check(self.objects, limits.MAX_R_TEXTS, "texts in R data")
        return super().parse_R_object(*args, **kwargs)


def read_r_data(source: Source, options: Options, held_as_text: Mapping[str, bool]) -> Cells:
    try:
        data = _parse(source.read())
        reader = _Reader(options.encoding or data.extra.encoding or "utf-8")
        is_workspace = source.head.startswith(b"RD")
        objects = dict(_pairs(data.object)) if is_workspace else {"": data.object}
        frames = {name: o for name, o in objects.items() if "data.frame" in reader.classes(o)}
        name = _choose(list(frames), options.sheet if is_workspace else None)
        cells = cells_from_variables(reader.variables(frames[name]), options, held_as_text)
    except UnicodeError:
        raise InputError(
            "The text in the R data is not UTF-8. Set the encoding (encoding), for example to "
            "'cp1252'."
        ) from None
    except (*UNREADABLE, OverflowError) as error:
        raise InputError(
            f"The R data is cut short, or holds an object that is not read: {str(error)[:100]!r}. "
            "Save the data frame alone, with saveRDS() or write.csv()."
        ) from None
    if left := reader.left_out:
        cells.notes.append(
            f"Left out {counted(len(left), 'column')} ({quoted(left)}) of lists, matrices or "
            "complex numbers. To use them, make plain columns of them in R."
        )
    if len(frames) > 1 and options.sheet is None:
        others = quoted(other for other in frames if other != name)
        cells.notes.insert(0, f"Read data frame {name!r}. Set the sheet to read {others}.")
    cells.sheets = tuple(frames) if is_workspace else ()
    return cells


def _parse(content: bytes) -> RData:
    # A compact sequence stays compact, until its length has been checked.
    body = memoryview(content)[content.index(b"X\n") + 2 :]
    parser = _CountingParser(body, expand_altrep=False, altrep_constructor_dict={})
    with warnings.catch_warnings(action="ignore"):
        data = parser.parse_all()
    parser.check_complete()
    return data


def _choose(names: list[str], asked: str | None) -> str:
    if not names:
        raise InputError(
            "The R data holds no data frame. In R, make one with as.data.frame() and save that."
        )
    if asked is not None and asked not in names:
        raise InputError(f"There is no data frame {asked!r}. Set the sheet to {quoted(names)}.")
    return names[0] if asked is None else asked


def _symbol(symbol: RObject) -> str:
    return (symbol.referenced_object or symbol).value.value.decode(errors="replace")


def _pairs(pairs: RObject | None) -> Iterator[tuple[str, RObject]]:
    while pairs is not None and pairs.info.type == RObjectType.LIST:
        if pairs.tag is not None:
            yield _symbol(pairs.tag), pairs.value[0]
        pairs = pairs.value[1]


def _attributes(vector: RObject) -> dict[str, RObject]:
    is_compact = vector.info.type == RObjectType.ALTREP
    return dict(_pairs(vector.value[2] if is_compact else vector.attributes))


class _Reader:
    def __init__(self, encoding: str) -> None:
        # In the C locale, R calls its encoding ASCII whatever bytes the texts hold.
        self.encoding = "utf-8" if encoding.startswith(("ANSI_X3", "US-ASCII")) else encoding
        self.left_out: list[str] = []
        self._generated = 0

    def classes(self, vector: RObject) -> list[str]:
        return self._attribute(vector, "class")

    def variables(self, frame: RObject) -> Iterator[Variable]:
        columns = frame
        while columns.info.type == RObjectType.ALTREP:
            columns = columns.value[1].value[0]
        limits.check(len(columns.value), limits.MAX_COLUMNS, "columns")
        row_names = self._attribute(frame, "row.names")
        # R writes the row numbers 1 to n as a gap and then n.
        is_count = len(row_names) == 2 and row_names[0] is None
        rows = abs(row_names[1]) if is_count else len(row_names)
        limits.check(rows * len(columns.value), limits.MAX_CELLS, "cells")
        if any(isinstance(name, str) and not name.replace(".", "").isdigit() for name in row_names):
            yield Variable("", pa.array(row_names))
        for name, column in zip(self._attribute(frame, "names"), columns.value, strict=True):
            values = self._values(column)
            if values is None or len(values) != rows:
                self.left_out.append(name)
            else:
                yield self._variable(name or "", column, values)

    def _variable(self, name: str, column: RObject, values: pa.Array) -> Variable:
        classes = self.classes(column)
        if "factor" in classes:
            levels = pa.array(self._attribute(column, "levels")).cast(pa.string())
            codes = pa.array(values.to_numpy(False) - 1, pa.int32(), from_pandas=True)
            return Variable(name, pa.DictionaryArray.from_arrays(codes, levels))
        if "Date" in classes or "POSIXct" in classes:
            unit = "day" if "Date" in classes else "second"
            times = timestamps(values.to_numpy(False).astype(float), unit, "1970")
            return Variable(name, times if unit == "day" else times.cast(pa.timestamp("us", "UTC")))
        if "integer64" in classes:
            # The package bit64 keeps each integer in the bits of a double.
            integers = values.to_numpy().view(np.int64)
            return Variable(name, pa.array(integers, mask=integers == np.iinfo(np.int64).min))
        # These are the attributes of haven, which reads SPSS, Stata and SAS files into R.
        codes = self._attribute(column, "labels")
        words = self._attribute(_attributes(column)["labels"], "names") if codes else []
        missing = [(code, code) for code in self._attribute(column, "na_values")]
        if ends := self._attribute(column, "na_range"):
            missing.append((ends[0], ends[1]))
        return Variable(name, values, dict(zip(codes, words, strict=False)), missing)

    def _attribute(self, vector: RObject, name: str) -> list[Any]:
        found = _attributes(vector).get(name)
        values = None if found is None else self._values(found, limits.MAX_SHEET_CELLS)
        return [] if values is None else values.to_pylist()

    def _values(self, vector: RObject, most: int | None = None) -> pa.Array | None:
        """None for what is no plain vector."""
        if vector.info.type == RObjectType.ALTREP:
            return self._expanded(vector, most)
        if vector.info.type == RObjectType.STR:
            return pa.array(map(self._text, vector.value), pa.string())
        if vector.info.type not in VECTORS:
            return None
        return pa.array(np.ma.getdata(vector.value), mask=np.ma.getmaskarray(vector.value))

    def _expanded(self, vector: RObject, most: int | None) -> pa.Array | None:
        """R stores 1:n as its length, start and step, and wraps or defers other vectors."""
        kind, state = _symbol(vector.value[0].value[0]), vector.value[1]
        if kind in ("compact_intseq", "compact_realseq"):
            length, start, step = state.value
            self._generated += int(length)
            limits.check(int(length), most or limits.MAX_CELLS, "cells")
            limits.check(self._generated, limits.MAX_CELLS, "cells")
            return pa.array(int(start) + int(step) * np.arange(int(length)))
        if kind.startswith("wrap_"):
            return self._values(state.value[0], most)
        if kind == "deferred_string" and (numbers := self._values(state.value[0], most)):
            return pa.array(numbers.to_numpy(False), from_pandas=True).cast(pa.string())
        return None

    def _text(self, text: RObject) -> str | None:
        if text.value is None:
            return None
        if text.info.gp & CharFlags.LATIN1:
            return text.value.decode("cp1252", "replace")  # R reads its latin1 as this code page.
        return text.value.decode("utf-8" if text.info.gp & CharFlags.UTF8 else self.encoding)
