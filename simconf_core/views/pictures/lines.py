"""Lines of coverage or size that follow the slider. The values' last axis is the stop."""

from typing import Any

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.views.pictures.axes import Axis
from simconf_core.views.pictures.stops import packed

_TOP = 255


def coverage_plot(title: str, coverage: Floats, alphas: Floats) -> dict[str, Any]:
    percent, aims = 100 * coverage, 100 * (1 - alphas)
    up = Axis(max(min(float(percent.min()), aims[-1]) - 2, 0), 101)
    return _plot(title, percent, up, "%") | {"aims": up.place(aims).round(1).tolist()}


def size_plot(title: str, sizes: Floats) -> dict[str, Any]:
    # Neither full sets nor the huge ones of the smallest α may flatten the rest.
    usual = sizes[..., sizes.shape[-1] // 12 :]
    usual = usual[np.abs(usual) < 1e290]
    low, high = float(usual.min(initial=0)), float(usual.max(initial=0))
    return _plot(title, sizes, Axis(1.05 * low, 1.05 * (high if low < high else 1)), "")


def _plot(title: str, values: Floats, up: Axis, unit: str) -> dict[str, Any]:
    levels = np.nan_to_num(np.clip(up.place(values), 0, 100) * _TOP / 100).round()
    marks = [(at, text + unit) for at, text in up.marks()]
    return {"title": title, "levels": packed(levels), "up": marks}
