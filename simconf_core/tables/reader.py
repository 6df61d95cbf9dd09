"""Read a file whole or in batches."""

import csv
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any
from xml.parsers.expat import ExpatError

import pandas as pd
import pyarrow as pa

from simconf_core.errors import InputError
from simconf_core.tables.alike import find_cells_alike
from simconf_core.tables.formats import find_cells
from simconf_core.tables.markers import find_markers
from simconf_core.tables.notes import describe
from simconf_core.tables.options import Options
from simconf_core.tables.reading import ColumnReading, Reading, record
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
class Table:  # numpydoc ignore=PR01
    """
    What was read from a file.

    `read_table` and `Analysis.read_table` make one.

    Attributes
    ----------
    frame : DataFrame
        The data.
    notes : tuple of str
        Sentences on what was detected or changed.
    sheets : tuple of str
        For a workbook, the names of the sheets that are not empty.

    See Also
    --------
    read_table : Make one.

    Examples
    --------
    >>> import io
    >>> import simconf_core as sc
    >>> file = io.BytesIO(b"town;price\\nGraz;1,5\\nLinz;2,25\\n")
    >>> sc.read_table(file).frame.shape
    (2, 2)
    """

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
    """
    Read a table from a file, in a format that is recognised by its content.

    It reads delimited text, workbooks, Parquet, JSON, the files of SPSS, Stata, SAS and R, and
    more. Each option overrides something that is otherwise detected. Nothing in a file is executed.

    Parameters
    ----------
    source : path or binary file
        The file, which may be compressed.
    sheet : str, optional
        The name of a sheet, or of a data frame in an ".rda" file.
    encoding : str, optional
        A Python codec, such as "cp1250".
    separator : str, optional
        One character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark.
    header : int, optional
        The row that holds the names of the columns, counted from 1, or 0 if there is none.
    missing : iterable, optional
        Further markers of a missing value, such as -200.
    date_order : {"dmy", "mdy"}, optional
        Whether the day or the month comes first.
    labels : path or binary file, optional
        For a ".npy" of probabilities, a ".npy" of the true labels: a class for each row, or a
        matrix of 0 and 1.

    Returns
    -------
    Table
        The data as `frame`, and the `notes` on what was done.

    See Also
    --------
    Analysis.read_table : Read new rows as the analysed table was read.

    Examples
    --------
    >>> import io
    >>> import simconf_core as sc
    >>> file = io.BytesIO(b"town;price\\nGraz;1,5\\nLinz;2,25\\n")
    >>> sc.read_table(file).frame["price"].tolist()
    [1.5, 2.25]
    """
    options = Options(sheet, encoding, separator, decimal, header, _markers(missing), date_order)
    with _clear_errors():
        file = Source(source)
        cells = find_cells(file, options, None if labels is None else Source(labels))
        return _table(_survey(cells, options, limited=True), file)


def read_alike(source: PathOrFile, like: Reading, **overrides: Any) -> Table:
    """Read new rows as the analysed table was read. `overrides` are those of `read_table`."""
    options = _options(like, overrides)
    with _clear_errors():
        file = Source(source)
        return _table(_survey(find_cells_alike(file, options, like), options, True, like), file)


def read_batches(
    path: PathOrFile,
    like: Reading | None = None,
    *,
    batch_rows: int = 100_000,
    tell: Callable[[str], None] | None = None,
    **overrides: Any,
) -> Iterator[tuple[pd.DataFrame, float]]:
    """Yield a file's frame in batches, each with the share of the rows so far.

    Delimited text and Parquet of any size stream in constant memory. `tell` gets the notes.
    """
    if batch_rows < 1:
        raise InputError(f"The option batch_rows must be at least 1, not {batch_rows}.")
    options = _options(like or Reading(), overrides)
    with _clear_errors():
        file = Source(path, limited=False)
        cells = find_cells_alike(file, options, like) if like else find_cells(file, options, None)
        survey = _survey(cells, options, False, like)
        done, held = 0, []
        for frame in survey.frames():
            held.append(frame)
            frame = pd.concat(held)
            frame.index = pd.RangeIndex(done, done + len(frame))
            while len(frame) >= batch_rows or (len(frame) and done + len(frame) == survey.rows):
                batch, frame = frame.iloc[:batch_rows], frame.iloc[batch_rows:]
                done += len(batch)
                _record(batch, survey, file)
                yield batch, done / survey.rows
            held = [frame]
    if tell:
        for note in (*cells.notes, *survey.notes, *describe(survey.columns)):
            tell(note)


def read_cells(
    cells: pd.Series, like: ColumnReading, missing: tuple[str, ...], otherwise: str | None = None
) -> pd.DataFrame:
    """Type text as a column of new rows. `otherwise` is the convention if nothing shows one."""
    text = pa.array(cells.fillna(""), pa.string())
    if isinstance(text, pa.ChunkedArray):
        text = text.combine_chunks()
    name = str(cells.name).strip() or "unnamed"
    if not like.convention:
        like = replace(like, convention=otherwise, dotted=True)
    reading = Reading({name: like})
    column = Cells([name], lambda: iter([[text]]), separator=",")
    survey = Survey(column, Options(missing=missing), False, reading)
    frame = next(survey.frames()).set_axis(cells.index).set_axis([cells.name], axis=1)
    record(frame, Reading({str(cells.name): survey.columns[0].reading}))
    return frame


def _options(like: Reading, overrides: dict[str, Any]) -> Options:
    given: dict[str, Any] = {"missing": _markers(overrides.get("missing", like.missing))}
    return Options(**overrides | given)


def _table(survey: Survey, file: Source) -> Table:
    frame, cells = pd.concat(survey.frames(), ignore_index=True), survey.cells
    _record(frame, survey, file)
    doubts = (marker.note for marker in find_markers(frame))
    notes = (*doubts, *cells.notes, *survey.notes, *describe(survey.columns))
    return Table(frame, notes, cells.sheets)


def _record(frame: pd.DataFrame, survey: Survey, file: Source) -> None:
    columns, names = survey.columns, survey.cells.names
    orders = {c.convention for c in columns if c.kind == "date" and c.seen.dates.proof}
    given = {column.position: column.name for column in columns}
    reading = Reading(
        {column.name: column.reading for column in columns},
        survey.options.missing,
        survey.options.date_order or (orders.pop() if len(orders) == 1 else None),
        None if (file.encoding or "utf").startswith("utf") else file.encoding,
        survey.cells.separator,
        () if any(names) else tuple(given.get(at, "") for at in range(len(names))),
        survey.cells.heading,
    )
    record(frame, reading, {column.name: column.original for column in columns})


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


def _survey(cells: Cells, options: Options, limited: bool, like: Reading | None = None) -> Survey:
    survey = Survey(cells, options, limited, like)
    totals, notes = find_totals(survey)
    if totals:
        # Their labels and gaps must not count towards the columns' types.
        del survey
        survey = Survey(cells, options, limited, like, without=totals)
    survey.notes += notes
    return survey
