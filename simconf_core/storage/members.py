"""The members of a saved zip: trees of JSON whose leaves may be arrays."""

import math
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from simconf_core.frames.packing import packed_table, unpacked_table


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
            self.archive.writestr(path, packed_table(pa.table({"values": tree.ravel()})))
            return {"file": path, "shape": tree.shape}
        tree = tree.item() if isinstance(tree, np.generic) else tree
        return {"float": str(tree)} if isinstance(tree, float) and not math.isfinite(tree) else tree

    def get(self, tree: Any) -> Any:
        if isinstance(tree, list):
            return list(map(self.get, tree))
        if not isinstance(tree, dict):
            return tree
        if tree.keys() == {"file", "shape"}:
            table = unpacked_table(self.archive.read(tree["file"]))
            return table["values"].to_numpy().reshape(tree["shape"])
        if tree.keys() == {"float"}:
            return float(tree["float"])
        return {key: self.get(part) for key, part in tree.items()}
