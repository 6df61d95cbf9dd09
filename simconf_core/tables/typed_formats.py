"""Parquet and NumPy files, whose columns already have types."""

import math
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simconf_core.errors import InputError, quoted
from simconf_core.tables import limits
from simconf_core.tables.numbers import try_cast
from simconf_core.tables.records import as_text
from simconf_core.tables.source import Blocks, Cells, Source

NPY_MAGIC = b"\x93NUMPY"
BLOCK_CELLS = 1_000_000


def read_parquet(source: Source) -> Cells:
    from pyarrow import parquet

    with source.open() as file:
        footer = parquet.ParquetFile(file)
        metadata, schema = footer.metadata, footer.schema_arrow
    limits.check(len(schema), limits.MAX_COLUMNS, "columns")
    if source.limited:
        limits.check(metadata.num_rows * len(schema), limits.MAX_CELLS, "cells")
        size = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
        limits.check(size, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
    if periods := [field.name for field in schema if _is_period(field)]:
        raise InputError(
            f"The file stores pandas periods, in {quoted(periods)}. Save them as dates or text."
        )
    kept = [at for at, field in enumerate(schema) if not _is_row_counter(field)]
    texts = [f.name for f in schema if f.type in (pa.string(), pa.large_string(), pa.binary())]
    names = [schema.names[at] for at in kept]
    notes = ["Dropped the row numbers that pandas stored."] if len(kept) < len(schema) else []
    index_name, index = _named_range(schema)
    if index_name and (index_name in names or len(index) != metadata.num_rows):
        cause = "a column has its name" if index_name in names else "it does not match the rows"
        notes.append(f"Left out the index {index_name!r} that pandas stored, as {cause}.")
        index_name = ""

    def blocks() -> Blocks:
        size, rest = 0, index
        with source.open() as file:
            reader = parquet.ParquetFile(
                file,
                read_dictionary=texts,
                buffer_size=1 << 16,
                pre_buffer=False,
                coerce_int96_timestamp_unit="us",  # Nanoseconds wrap round outside 1677 to 2262.
            )
            for batch in reader.iter_batches(
                max(BLOCK_CELLS // max(len(schema), 1), 1000), use_threads=False
            ):
                size = sum(map(_unpacked_size, batch.columns)) + (size if source.limited else 0)
                limits.check(size, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
                arrays = [_simplify(batch.column(at)) for at in kept]
                if index_name:
                    ids, rest = rest[: len(batch)], rest[len(batch) :]
                    arrays.insert(0, pa.array(ids.start + ids.step * np.arange(len(ids))))
                yield arrays

    return Cells([index_name, *names] if index_name else names, blocks, notes)


def _named_range(schema: pa.Schema) -> tuple[str, range]:
    """Pandas stores evenly spaced IDs in its metadata alone, and not as a column."""
    with suppress(ValueError, TypeError, KeyError, OverflowError):
        (index,) = schema.pandas_metadata["index_columns"]
        ids = range(index["start"], index["stop"], index["step"])
        if index["name"] is not None and len(ids) and max(abs(ids[0]), abs(ids[-1])) < 2**63:
            return str(index["name"]), ids
    return "", range(0)


def _is_row_counter(field: pa.Field) -> bool:
    return field.name == "__index_level_0__" and pa.types.is_integer(field.type)


def _is_period(field: pa.Field) -> bool:
    """Arrow shows a period as a bare count, and knows the type only once pandas has used it."""
    declared = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
    return getattr(field.type, "extension_name", declared) == "pandas.period"


def _unpacked_size(array: pa.Array) -> int:
    """A long text is stored once, however many rows repeat it."""
    if pa.types.is_dictionary(array.type) and not pa.types.is_primitive(array.type.value_type):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    return array.nbytes


def _simplify(array: pa.Array) -> pa.Array:
    """Leave only numbers, booleans, timestamps and strings."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    stored = array.type
    if pa.types.is_date(stored):
        return array.cast(pa.timestamp("us"))
    if pa.types.is_decimal(stored) and stored.scale:
        return array.cast(pa.string()).cast(pa.float64())
    if pa.types.is_floating(stored):
        array = array.cast(pa.float64())
        return pc.if_else(pc.is_nan(array), None, array)
    if pa.types.is_integer(stored) or pa.types.is_timestamp(stored) or stored == pa.bool_():
        return array
    text = None if pa.types.is_duration(stored) else try_cast(array, pa.string())
    return pa.array(map(as_text, array.to_pylist()), pa.string()) if text is None else text


def read_npy(source: Source, labels: Source | None) -> Cells:
    values = _load(source)
    names = list(values.dtype.names or [])
    columns = [values[name] for name in names] or list(values.reshape(len(values), -1).T)
    if labels:
        classes = _load(labels)
        if values.ndim != 2 or classes.shape not in ((len(values),), (len(values), 1)):
            raise InputError(
                f"The probabilities have shape {values.shape} and the labels {classes.shape}. "
                "Give a row of probabilities and one label (labels) for each example."
            )
        names = [*(f"prob_{k}" for k in range(len(columns))), "label"]
        columns.append(classes.ravel())
    arrays = [_from_numpy(column) for column in columns]
    return Cells(names or [""] * len(arrays), lambda: iter([arrays]))


def _from_numpy(column: np.ndarray) -> pa.Array:
    try:
        return _simplify(pa.array(column.astype(column.dtype.newbyteorder("="))))
    except pa.ArrowException:
        raise InputError(
            f"The array holds cells of type {np.dtype((column.dtype, column.shape[1:]))}. "
            "Save it with one real number or string in each cell."
        ) from None


def _load(source: Source) -> np.ndarray:
    if not source.head.startswith(NPY_MAGIC):
        raise InputError("A file of labels (labels) and its probabilities must both be .npy files.")
    npy = np.lib.format
    with source.open() as file:
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if dtype.hasobject:
            raise InputError(
                "The .npy file holds pickled Python objects, which are not safe to load. "
                "Save it with a numeric or string dtype."
            )
        if len(shape) not in (1, 2) or 0 in shape:
            raise InputError(f"The array has shape {shape}. Save one with rows and columns.")
        limits.check(math.prod(shape[1:]), limits.MAX_COLUMNS, "columns")
        limits.check(math.prod(shape), limits.MAX_CELLS, "cells")
        limits.check(math.prod(shape) * dtype.itemsize, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
        file.seek(0)
        return np.load(file, allow_pickle=False)
