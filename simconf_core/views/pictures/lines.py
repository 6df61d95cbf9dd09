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
    top = float(usual[usual < 1e290].max(initial=0)) or 1
    return _plot(title, sizes, Axis(0, 1.05 * top), "")


def _plot(title: str, values: Floats, up: Axis, unit: str) -> dict[str, Any]:
    levels = np.nan_to_num(np.clip(up.place(values), 0, 100) * _TOP / 100).round()
    marks = [(at, text + unit) for at, text in up.marks()]
    return {"title": title, "levels": packed(levels), "up": marks}
