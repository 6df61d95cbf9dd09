"""Places along an axis, for numbers, dates and categories."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats
from simconf_core.frames.columns import is_date, is_number, numbers
from simconf_core.views.pictures.rows import cell_text

MOST_SLOTS = 8


@dataclass(frozen=True)
class Axis:
    low: float
    high: float

    @classmethod
    def around(cls, values: Floats) -> "Axis":
        finite = values[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0, 1)
        room = max(0.03 * (high - low), 1e-12 * abs(high)) if low < high else abs(high) / 2 or 1
        return cls(low - room, high + room)

    def place(self, values: Floats) -> Floats:
        """From 0 to 100 along the axis."""
        return (values - self.low) / (self.high - self.low) * 100

    def ticks(self) -> Floats:
        rough = (self.high - self.low) / 5
        power = 10.0 ** math.floor(math.log10(rough))
        step = min(digit * power for digit in (1, 2, 5, 10) if digit * power >= rough * 0.9)
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return np.arange(first, last + 1) * step

    def texts(self) -> list[str]:
        """Short, but long enough to tell the ticks apart."""
        ticks = self.ticks()
        short = [_short(tick) for tick in ticks]
        narrow = self.high - self.low < 0.2 * abs(self.high)
        return [f"{tick + 0:.13g}" for tick in ticks] if narrow and abs(self.high) >= 1 else short

    def marks(self) -> list[tuple[float, str]]:
        return list(zip(self.place(self.ticks()).round(1).tolist(), self.texts(), strict=True))


def _short(value: float) -> str:
    for size, mark in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1e12:
            return f"{value / size:.4g}{mark}"
    return f"{value + 0:.4g}"


def along(title: str, column: pd.Series, tie_break: Floats) -> dict[str, Any]:
    """Each row's place from 0 to 1000, or None, and the axis's marks."""
    if is_date(column) and column.nunique() > MOST_SLOTS:
        places, marks = _dates(column)
    elif is_number(column) and column.nunique() > MOST_SLOTS:
        axis = Axis.around(values := numbers(column))
        places, marks = axis.place(values), axis.marks()
    else:
        places, marks = _slots(column, tie_break)
    rounded = [round(10 * place) if math.isfinite(place) else None for place in places]
    return {"title": title, "places": rounded, "marks": marks}


def _dates(column: pd.Series) -> tuple[Floats, list[tuple[float, str]]]:
    times = pd.to_datetime(column).dt.tz_localize(None).dt.as_unit("ms")
    first = times.min()
    axis = Axis.around(seconds := (times - first).dt.total_seconds().to_numpy(float))
    shown = np.linspace(0.08, 0.92, 4) * np.nanmax(seconds)
    unit = "D" if axis.high > 5 * 86_400 else "s"
    moments = first.to_datetime64() + (1000 * shown).astype("timedelta64[ms]")
    texts = [str(moment.astype(f"datetime64[{unit}]")).replace("T", " ") for moment in moments]
    return axis.place(seconds), list(zip(axis.place(shown).round(1).tolist(), texts, strict=True))


def _slots(column: pd.Series, tie_break: Floats) -> tuple[Floats, list[tuple[float, str]]]:
    """The commonest values side by side, with each one's rows spread across its slot."""
    common = column.value_counts(dropna=False).head(MOST_SLOTS)
    values = common.index[common > 0].sort_values()
    codes = values.get_indexer(column)
    names = [cell_text(value, 12) for value in values] + ["(others)"] * bool((codes < 0).any())
    codes = np.where(codes < 0, len(values), codes)
    own = pd.Series(tie_break).groupby(codes)
    within = ((own.rank(method="first") - 0.5) / own.transform("size")).to_numpy()
    width = 100 / len(names)
    marks = [(round((at + 0.5) * width, 1), name) for at, name in enumerate(names)]
    return (codes + 0.05 + 0.9 * within) * width, marks
