"""What all kinds of nested sets share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np


@dataclass(frozen=True, eq=False)
class RowSets:
    # Its name in a saved file.
    KIND: ClassVar[str]
    # The fields that have an entry for each row.
    ROWS: ClassVar[tuple[str, ...]]

    KINDS: ClassVar[dict[str, type]] = {}

    def __init_subclass__(cls) -> None:
        if "KIND" in vars(cls):
            cls.KINDS[cls.KIND] = cls

    def __len__(self) -> int:
        return len(self.arrays[0])

    @property
    def arrays(self) -> list[np.ndarray]:
        return [getattr(self, name) for name in self._present]

    @property
    def _present(self) -> list[str]:
        return [name for name in self.ROWS if getattr(self, name) is not None]

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in self._present})

    def joined(self, others: Sequence[Any]) -> Self:
        parts = {name: [getattr(part, name) for part in (self, *others)] for name in self._present}
        return replace(self, **{n: np.concatenate(p) for n, p in parts.items()}) if others else self
