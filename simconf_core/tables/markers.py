"""Numbers such as -200 or 9999 that a table may use for a missing value."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simconf_core.errors import counted, quoted
from simconf_core.tables.reading import kind_of, recorded

MOST_ROWS = 100_000
FEWEST_REPEATS = 3
FEWEST_OTHER_VALUES = 6
# How near the other values may come to it, as a share of its distance from 0.
POSSIBLE_REACH, LIKELY_REACH = 0.5, 0.25
_ROUND = re.compile(r"-(9{2,}|[1-9]0{2,}|8{3,}|7{3,})|9{3,}")


@dataclass(frozen=True)
class Marker:
    """One that is not `likely` could as well be a cap, as 99999 is for an income."""

    text: str
    columns: tuple[str, ...]
    likely: bool
    # The columns in which it lies among the other values, as 999 does among IDs.
    ordinary_in: tuple[str, ...]

    @property
    def finding(self) -> str:
        listed = f"{counted(len(self.columns), 'column')} ({quoted(self.columns, 3)})"
        found = f"The value {self.text} repeats far from all others in {listed}"
        found += ", so it probably marks a missing value." if self.likely else "."
        if self.ordinary_in:
            found += (
                f" In {quoted(self.ordinary_in, 3)} it may be a real value, and as a marker it "
                "would be lost there too."
            )
        return found

    @property
    def note(self) -> str:
        return (
            f"{self.finding} If it means no value, add it to the missing markers: "
            f"missing=[{self.text}] in read_table (--missing {self.text})."
        )


def find_markers(frame: pd.DataFrame) -> list[Marker]:
    """The round values that repeat far from all the others of a column."""
    columns = frame.iloc[:MOST_ROWS].items() if len(frame) else ()
    numeric = {str(name): column for name, column in columns if kind_of(column) == "number"}
    reaches: dict[float, dict[str, float]] = defaultdict(dict)
    for name, column in numeric.items():
        values = column.to_numpy(dtype=float, na_value=np.nan)
        for extreme in sorted({np.fmin.reduce(values), np.fmax.reduce(values)}):
            if _ROUND.fullmatch(f"{extreme:.15g}") and (values == extreme).sum() >= FEWEST_REPEATS:
                others = _others(column, extreme)
                if len(others) >= FEWEST_OTHER_VALUES and others.max() < POSSIBLE_REACH:
                    reaches[extreme][name] = others.max()
    return [
        Marker(
            f"{value:.15g}",
            tuple(own),
            bool(min(own.values()) < LIKELY_REACH),
            tuple(
                name
                for name, column in numeric.items()
                if (column == value).any() and (_others(column, value) >= POSSIBLE_REACH).any()
            ),
        )
        for value, own in reaches.items()
    ]


def _others(column: pd.Series, value: float) -> np.ndarray:
    """The column's other values, as shares of this one."""
    values = np.unique(column.to_numpy(dtype=float, na_value=np.nan))
    return values[(values != value) & ~np.isnan(values)] / value


def with_marker(frame: pd.DataFrame, marker: Marker) -> pd.DataFrame:
    """For a table whose file is gone: as if it had been read with this marker too."""
    marked = frame.mask(frame.isin([float(marker.text), marker.text]))
    marked.attrs = frame.attrs | {"missing": [*recorded(frame).missing, marker.text]}
    return marked
