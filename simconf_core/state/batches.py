"""The rows that an update was given."""

from functools import cached_property

import pandas as pd

from simconf_core.frames.packing import packed, unpacked


class Batch:
    """It is packed once, and unpacked only to replay or refit, so a long past slows no update."""

    def __init__(self, content: pd.DataFrame | bytes) -> None:
        self._content = content

    @cached_property
    def rows(self) -> pd.DataFrame:
        return unpacked(self._content) if isinstance(self._content, bytes) else self._content

    @cached_property
    def parquet(self) -> bytes:
        return self._content if isinstance(self._content, bytes) else packed(self._content)
