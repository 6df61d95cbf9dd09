"""The members of a saved zip: tables, and trees of JSON whose leaves may be arrays."""

import io
import math
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np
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


@dataclass(frozen=True)
class Members:
    """Each array is a Parquet file of one column, in row-major order."""

    archive: zipfile.ZipFile

    def put(self, name: str, tree: Any) -> Any:
        """The tree as JSON can hold it."""
        if isinstance(tree, dict):
            return {key: self.put(f"{name}_{key}".lstrip("_"), part) for key, part in tree.items()}
        if isinstance(tree, list | tuple):
            return [self.put(f"{name}_{at}", part) for at, part in enumerate(tree)]
        if isinstance(tree, np.ndarray):
            path = f"arrays/{name[:80]}_{len(self.archive.filelist)}.parquet"
            self._put_table(path, pa.table({"values": tree.ravel()}))
            return {"file": path, "shape": tree.shape}
        tree = tree.item() if isinstance(tree, np.generic) else tree
        return {"float": str(tree)} if isinstance(tree, float) and not math.isfinite(tree) else tree

    def get(self, tree: Any) -> Any:
        if isinstance(tree, list):
            return list(map(self.get, tree))
        if not isinstance(tree, dict):
            return tree
        if tree.keys() == {"file", "shape"}:
            return self._table(tree["file"])["values"].to_numpy().reshape(tree["shape"])
        if tree.keys() == {"float"}:
            return float(tree["float"])
        return {key: self.get(part) for key, part in tree.items()}

    def put_frame(self, path: str, frame: pd.DataFrame) -> None:
        try:
            table = pa.Table.from_pandas(frame)
        except (pa.ArrowException, ValueError, TypeError):
            # An index of mixed types, or a column type that Parquet lacks.
            odd = [name for name, dtype in frame.dtypes.items() if dtype.kind == "c"]
            plain = frame.astype(dict.fromkeys(odd, "str")).set_axis(frame.index.map(str))
            table = pa.Table.from_pandas(plain)
        self._put_table(path, table)

    def frame(self, path: str) -> pd.DataFrame:
        return self._table(path).to_pandas()

    def _put_table(self, path: str, table: pa.Table) -> None:
        with self.archive.open(path, "w", force_zip64=True) as member:
            parquet.write_table(table, member, compression="zstd", use_dictionary=False)

    def _table(self, path: str) -> pa.Table:
        stored = parquet.ParquetFile(io.BytesIO(self.archive.read(path)))
        check_size(8 * stored.metadata.num_rows * stored.metadata.num_columns)
        return stored.read()
