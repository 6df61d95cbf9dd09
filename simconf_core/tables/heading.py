"""Recognise the rows above the data of the analysed file in a file of new rows."""

import hashlib
import json
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Heading:
    """The titles, header and units of a file that has more than one plain row of names."""

    # The index of its first row, and that of the first row of data.
    first: int
    end: int
    # A saved analysis need not hold the titles themselves.
    digest: str
    # The names that the columns were given.
    names: tuple[str, ...]

    @classmethod
    def of(cls, rows: list[list[str]], end: int, names: list[str]) -> Self | None:
        first = next((at for at, row in enumerate(rows[:end]) if any(row)), None)
        if first is None or rows[:end] == [names]:
            return None
        return cls(first, end, _digest(rows[first:end]), tuple(names))

    def is_above(self, rows: list[list[str]]) -> bool:
        """Whether the rows start with this heading, and then have as many cells as it has names."""
        widths = {len(row) for row in rows[self.end :] if any(row)}
        return widths == {len(self.names)} and _digest(rows[self.first : self.end]) == self.digest


def _digest(rows: list[list[str]]) -> str:
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()
