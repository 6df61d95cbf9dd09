"""Parquet, Arrow, ORC and NumPy files, whose columns already have types."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simconf_core.errors import InputError, quoted
from simconf_core.tables import limits
from simconf_core.tables.arrow_size import measure_arrow
from simconf_core.tables.numbers import try_cast
from simconf_core.tables.records import as_text
from simconf_core.tables.source import Blocks, Cells, Source

NPY_MAGIC = b"\x93NUMPY"
BLOCK_CELLS = 1_000_000
ORC_ROWS = 4000
TEXTS = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
VIEWS = (pa.string_view(), pa.binary_view())


def read_parquet(source: Source) -> Cells:
    from pyarrow import parquet

    with source.open_seekable() as file:
        footer = parquet.ParquetFile(file)
        metadata, schema = footer.metadata, footer.schema_arrow
    if source.limited:
        size = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
        limits.check(size, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
    texts = [f.name for f in schema if f.type in (pa.string(), pa.large_string(), pa.binary())]

    def batches() -> Iterator[pa.RecordBatch]:
        with source.open_seekable() as file:
            reader = parquet.ParquetFile(
                file,
                read_dictionary=texts,
                buffer_size=1 << 16,
                pre_buffer=False,
                coerce_int96_timestamp_unit="us",  # Nanoseconds wrap round outside 1677 to 2262.
            )
            yield from reader.iter_batches(_block_rows(schema), use_threads=False)

    return _from_batches(schema, metadata.num_rows, batches, source.limited)


def read_arrow(source: Source) -> Cells:
    """Arrow's file format, which is also Feather, or its stream format."""
    content = pa.py_buffer(source.read())
    is_file = source.head.startswith(b"ARROW1")
    rows, size = measure_arrow(content, is_file)
    limits.check(size, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
    open_reader = pa.ipc.open_file if is_file else pa.ipc.open_stream
    schema = open_reader(content).schema
    step = _block_rows(schema)

    def batches() -> Iterator[pa.RecordBatch]:
        reader = open_reader(content)
        for batch in map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader:
            # Arrow trusts the offsets in a file, and would read past the end of a damaged one.
            batch.validate(full=True)
            yield from (batch.slice(start, step) for start in range(0, len(batch), step))

    return _from_batches(schema, rows, batches, limited=True)


def read_orc(source: Source) -> Cells:
    from pyarrow import dataset, orc

    content = pa.py_buffer(source.read())
    footer = orc.ORCFile(pa.BufferReader(content))
    schema, rows = footer.schema, footer.nrows

    def batches() -> Iterator[pa.RecordBatch]:
        # ORC states no unpacked size, so it is read in steps that are small enough to count.
        fragment = dataset.OrcFileFormat().make_fragment(content)
        return fragment.to_batches(batch_size=ORC_ROWS, batch_readahead=0, use_threads=False)

    return _from_batches(schema, rows, batches, limited=True)


def _block_rows(schema: pa.Schema) -> int:
    return max(BLOCK_CELLS // max(len(schema), 1), 1000)


def _from_batches(
    schema: pa.Schema, rows: int, batches: Callable[[], Iterator[pa.RecordBatch]], limited: bool
) -> Cells:
    limits.check(len(schema), limits.MAX_COLUMNS, "columns")
    if limited:
        limits.check(rows * len(schema), limits.MAX_CELLS, "cells")
    if periods := [field.name for field in schema if _is_period(field)]:
        raise InputError(
            f"The file stores pandas periods, in {quoted(periods)}. Save them as dates or text."
        )
    kept = [at for at, field in enumerate(schema) if not _is_row_counter(field)]
    names = [schema.names[at] for at in kept]
    notes = ["Dropped the row numbers that pandas stored."] if len(kept) < len(schema) else []
    index_name, index = _named_range(schema)
    if index_name and (index_name in names or len(index) != rows):
        cause = "a column has its name" if index_name in names else "it does not match the rows"
        notes.append(f"Left out the index {index_name!r} that pandas stored, as {cause}.")
        index_name = ""

    def blocks() -> Blocks:
        size, rest = 0, index
        for batch in batches():
            size = sum(map(unpacked_size, batch.columns)) + (size if limited else 0)
            limits.check(size, limits.MAX_UNPACKED_BYTES, "bytes unpacked")
            arrays = [simplify(batch.column(at)) for at in kept]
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


def unpacked_size(array: pa.Array) -> int:
    """A long text is stored once, however many rows repeat it."""
    if pa.types.is_dictionary(array.type) and (lengths := _lengths(array.dictionary)) is not None:
        return pc.sum(lengths.take(array.indices)).as_py() or 0
    if array.type in VIEWS:
        return pc.sum(_lengths(array)).as_py() or 0
    return array.nbytes


def _lengths(array: pa.Array) -> pa.Array | None:
    if array.type in VIEWS:
        # Arrow cannot measure views. Each is four integers, of which the first is its length.
        views = np.frombuffer(array.buffers()[1] or b"", np.uint32, 4 * (array.offset + len(array)))
        return pa.array(views[4 * array.offset :: 4], mask=array.is_null().to_numpy(False))
    return pc.binary_length(array) if array.type in TEXTS else None


def simplify(array: pa.Array) -> pa.Array:
    """Leave only numbers, booleans, timestamps and strings."""
    if pa.types.is_dictionary(array.type):
        return simplify(array.dictionary).take(array.indices)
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
        one_each = classes.shape in ((len(values),), (len(values), 1))
        if values.ndim != 2 or not (one_each or classes.shape == values.shape):
            raise InputError(
                f"The probabilities have shape {values.shape} and the labels {classes.shape}. "
                "Give a row of probabilities for each example, and as labels either its one class "
                "or a row of 0 and 1 that is as long."
            )
        names = [f"prob_{k}" for k in range(len(columns))]
        names += ["label"] if one_each else [f"label_{k}" for k in range(len(columns))]
        columns += list(classes.reshape(len(values), -1).T)
    arrays = [_from_numpy(column) for column in columns]
    return Cells(names or [""] * len(arrays), lambda: iter([arrays]))


def _from_numpy(column: np.ndarray) -> pa.Array:
    try:
        return simplify(pa.array(column.astype(column.dtype.newbyteorder("="))))
    except pa.ArrowException:
        raise InputError(
            f"The array holds cells of type {np.dtype((column.dtype, column.shape[1:]))}. "
            "Save it with one real number or string in each cell."
        ) from None


def _load(source: Source) -> np.ndarray:
    if not source.head.startswith(NPY_MAGIC):
        raise InputError("A file of labels (labels) and its probabilities must both be .npy files.")
    npy = np.lib.format
    with source.open_seekable() as file:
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
