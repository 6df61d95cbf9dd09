"""Tables as the Parquet that a saved analysis holds."""

import io

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from simconf_core.errors import InputError

MAX_UNPACKED_BYTES = 8_000_000_000


def check_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The saved analysis is past the limit of {MAX_UNPACKED_BYTES:,} bytes unpacked."
        )


def packed(frame: pd.DataFrame) -> bytes:
    try:
        table = pa.Table.from_pandas(frame)
    except (pa.ArrowException, ValueError, TypeError):
        # An index of mixed types, or a column type that Parquet lacks.
        odd = [name for name, dtype in frame.dtypes.items() if dtype.kind == "c"]
        plain = frame.astype(dict.fromkeys(odd, "str")).set_axis(frame.index.map(str))
        table = pa.Table.from_pandas(plain)
    return packed_table(table)


def unpacked(content: bytes) -> pd.DataFrame:
    try:
        return unpacked_table(content).to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            "Some rows of this saved analysis are damaged or cut short. Save or download it again."
        ) from error


def packed_table(table: pa.Table) -> bytes:
    file = io.BytesIO()
    parquet.write_table(table, file, compression="zstd", use_dictionary=False)
    return file.getvalue()


def unpacked_table(content: bytes) -> pa.Table:
    stored = parquet.ParquetFile(pa.BufferReader(content))
    check_size(8 * stored.metadata.num_rows * stored.metadata.num_columns)
    return stored.read()
