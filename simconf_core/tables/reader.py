"""Read a file whole or in batches."""

import csv
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from xml.parsers.expat import ExpatError

import pandas as pd
import pyarrow as pa

from simconf_core.errors import InputError
from simconf_core.tables.formats import find_cells
from simconf_core.tables.notes import describe, sentinel_notes
from simconf_core.tables.options import Options
from simconf_core.tables.source import Cells, PathOrFile, Source
from simconf_core.tables.survey import Survey
from simconf_core.tables.totals import find_totals

# What the libraries raise on a damaged file.
DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    zlib.error,
    zipfile.BadZipFile,
    csv.Error,
    ExpatError,
    pa.ArrowException,
)


@dataclass(frozen=True)
class Table:
    """A file's data, sentences on what was detected or changed, and its non-empty sheets."""

    frame: pd.DataFrame
    notes: tuple[str, ...]
    sheets: tuple[str, ...] = ()


def read_table(
    source: PathOrFile,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    missing: Iterable[str | float] = (),
    date_order: str | None = None,
    labels: PathOrFile | None = None,
) -> Table:
    """Read a path or an open file, in a format recognised by its content.

    Every option overrides something that is otherwise detected. `separator` is a character,
    "tab" or "space"; `decimal` is "." or ","; `header` is a row counted from 1, or 0 for none;
    `missing` adds markers such as "-200"; `date_order` is "dmy" or "mdy". `labels` is a .npy of
    labels for a `source` that is a .npy of probabilities. Bad input raises `InputError`.
    """
    options = Options(sheet, encoding, separator, decimal, header, _markers(missing), date_order)
    with _clear_errors():
        cells = find_cells(Source(source), options, None if labels is None else Source(labels))
        reader = _survey(cells, options, limited=True)
        frame = pd.concat(reader.frames(), ignore_index=True)
    if options.missing:
        # They travel with the data into a saved analysis, so that new rows are read alike.
        frame.attrs["missing"] = list(options.missing)
    orders = {c.convention for c in reader.columns if c.kind == "date" and c.seen.dates.proof}
    if date_order or len(orders) == 1:
        frame.attrs["date_order"] = date_order or orders.pop()
    notes = (*cells.notes, *reader.notes, *describe(reader.columns), *sentinel_notes(frame))
    return Table(frame, notes, cells.sheets)


def read_batches(
    path: PathOrFile,
    *,
    batch_rows: int = 100_000,
    missing: Iterable[str | float] = (),
    tell: Callable[[str], None] | None = None,
    **overrides: Any,
) -> Iterator[tuple[pd.DataFrame, float]]:
    """Yield the frame of `read_table` in batches, each with the share of the rows so far.

    Delimited text and Parquet of any size stream in constant memory. `tell` gets the notes.
    """
    if batch_rows < 1:
        raise InputError(f"The option batch_rows must be at least 1, not {batch_rows}.")
    options = Options(missing=_markers(missing), **overrides)
    with _clear_errors():
        cells = find_cells(Source(path, limited=False), options, None)
        reader = _survey(cells, options, limited=False)
        done, held = 0, []
        for frame in reader.frames():
            held.append(frame)
            frame = pd.concat(held)
            frame.index = pd.RangeIndex(done, done + len(frame))
            while len(frame) >= batch_rows or (len(frame) and done + len(frame) == reader.rows):
                batch, frame = frame.iloc[:batch_rows], frame.iloc[batch_rows:]
                done += len(batch)
                yield batch, done / reader.rows
            held = [frame]
    if tell:
        for note in (*cells.notes, *reader.notes, *describe(reader.columns)):
            tell(note)


def _markers(missing: Iterable[str | float]) -> tuple[str, ...]:
    markers = [missing] if isinstance(missing, str | int | float) else missing or ()
    return tuple(str(marker).strip() for marker in markers)


@contextmanager
def _clear_errors() -> Generator[None, None, None]:
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            f"The file could not be read, and may be damaged or cut short: {str(error)[:150]!r}. "
            "Save or download it again."
        ) from error


def _survey(cells: Cells, options: Options, limited: bool) -> Survey:
    survey = Survey(cells, options, limited)
    totals, notes = find_totals(survey)
    if totals:
        # Their labels and gaps must not count towards the columns' types.
        del survey
        survey = Survey(cells, options, limited, without=totals)
    survey.notes += notes
    return survey
