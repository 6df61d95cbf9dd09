"""The two charts, as HTML and SVG that need no script. Explore and the report share them."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats
from simconf_core.bands.baselines import BASELINE_TITLES
from simconf_core.views.pictures.axes import Axis

CHART_CSS = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
ALPHA_TITLE = "α, the share of rows allowed to miss"


@dataclass(frozen=True)
class Chart:
    """`across` and `down` place the cursor at each stop, in percent of the plot."""

    opening: str
    across: list[float]
    down: list[float]
    along: Axis

    def live(self) -> dict[str, Any]:
        """As the explorer takes it."""
        return {"html": self.html(0), "span": [self.along.low, self.along.high], "down": self.down}

    def html(self, stop: int) -> str:
        return (
            f'{self.opening}<div class="sc-cursor" style="left:{self.across[stop]}%">'
            f'<i class="sc-dot" style="top:{self.down[stop]}%"></i></div></div></figure>'
        )


def coverage_chart(
    curve: pd.DataFrame, uncertified: int, title: str, baselines: pd.DataFrame | None = None
) -> Chart:
    least = float(curve[["coverage_lower", "test_coverage"]].min().min())
    axis = Axis(max(least - max(0.06 * (1 - least), 1e-4), 0), 1)
    plot = _Plot(curve, axis, uncertified)
    lower, upper = curve["coverage_lower"].to_numpy(), curve["coverage_upper"].to_numpy()
    outline = plot.points(np.r_[plot.alphas, plot.alphas[::-1]], np.r_[lower, upper[::-1]])
    plot.add("certified", "Certified", plot.points(plot.alphas, lower))
    plot.add("bounds", "Plausible range", outline)
    plot.add("test", "Test rows", plot.points(plot.alphas, curve["test_coverage"].to_numpy()))
    plot.add_baselines(baselines, "test_coverage")
    return plot.finish(title, lower, [f"{100 * tick:.6g}%" for tick in axis.ticks()])


def share_chart(
    curve: pd.DataFrame,
    stub: tuple[int, str],
    title: str,
    lines: dict[str, str],
    keys: dict[str, str],
    alpha_title: str,
) -> Chart:
    """`lines` has the curve's column for each kind of line. The cursor follows the first."""
    values = curve[list(lines.values())].to_numpy()
    least = float(values[np.isfinite(values)].min(initial=0.99))
    axis = Axis(max(least - 0.06 * (1 - least), 0), 1)
    plot = _Plot(curve, axis, *stub)
    for kind, own in zip(lines, values.T, strict=True):
        plot.add(kind, keys[kind], plot.points(plot.alphas, own))
    ticks = [f"{100 * tick:.6g}%" for tick in axis.ticks()]
    return plot.finish(title, values[:, 0], ticks, alpha_title)


def size_chart(
    curve: pd.DataFrame,
    uncertified: int,
    column: str,
    title: str,
    baselines: pd.DataFrame | None = None,
    model: str = "",
    others: Mapping[str, Floats] | None = None,
) -> Chart:
    """`others` has the sizes of the models that the one named `model` is compared with."""
    values, others = curve[column].to_numpy(), others or {}
    every = np.concatenate([values, *others.values()])
    finite = every[np.isfinite(every)]
    low, high = (min(finite.min(), 0), finite.max()) if len(finite) else (0, 1)
    if len(finite) and (usual := np.quantile(finite, 0.95) - low) > 0:
        high = min(high, low + 4 * usual)  # A few huge sets at tiny α must not flatten the rest.
    axis = Axis(float(low), float(low + 1.06 * ((high - low) or 1)))
    plot = _Plot(curve, axis, uncertified)
    plot.add("size", model, plot.points(plot.alphas, values))
    for at, (name, sizes) in enumerate(others.items()):
        plot.add(f"model sc-hue-{at % 5} sc-dash-{at % 4}", name, plot.points(plot.alphas, sizes))
    plot.add_baselines(baselines, column)
    return plot.finish(title, values, axis.texts())


def line_key(kind: str) -> str:
    shape = "M0 0H20V10H0Z" if kind in ("bounds", "uncertified") else "M0 5H20"
    return f'<svg viewBox="0 0 20 10">{_path(kind, shape)}</svg>'


def _path(kind: str, shape: str) -> str:
    baseline = " sc-baseline" if kind in BASELINE_TITLES else ""
    return f'<path class="sc-{kind}{baseline}" d="{shape}"/>'


class _Plot:
    def __init__(
        self, curve: pd.DataFrame, axis: Axis, uncertified: int, stub: str = "too few rows"
    ) -> None:
        self.alphas, self.up = curve["alpha"].to_numpy(), axis
        low, high = self.alphas[0], self.alphas[-1]
        self.along = Axis(low if low > high / 20 else 0, high) if low < high else Axis(0, 2 * high)
        self.shapes: list[str] = []
        self.keys: list[str] = []
        if uncertified:
            edge = self.along.place(self.alphas)[min(uncertified, len(curve) - 1)]
            self.add("uncertified", stub.capitalize(), f"M0 0H{edge:.2f}V100H0Z")

    def points(self, alphas: Floats, values: Floats) -> str:
        shown = np.isfinite(values)
        downs = np.clip(100 - self.up.place(values[shown]), -1000, 1000)
        pairs = zip(self.along.place(alphas[shown]), downs, strict=True)
        return "M" + " ".join(f"{x:.2f},{y:.2f}" for x, y in pairs) if shown.any() else ""

    def add(self, kind: str, key: str, path: str) -> None:
        self.shapes.append(_path(kind, path))
        if key and path:
            self.keys.append(f'<span class="sc-key">{line_key(kind)}{escape(key)}</span>')

    def add_baselines(self, baselines: pd.DataFrame | None, column: str) -> None:
        for method, own in baselines.groupby("method") if baselines is not None else ():
            self.add(method, "", self.points(self.alphas, own[column].to_numpy()))

    def finish(
        self, title: str, followed: Floats, up_labels: list[str], alpha_title: str = ALPHA_TITLE
    ) -> Chart:
        ticks = self.along.ticks()
        xs, ys = self.along.place(ticks), 100 - self.up.place(self.up.ticks())
        upright = "".join(f"M{x:.2f} 0V100" for x in xs)
        level = "".join(f"M0 {y:.2f}H100" for y in ys)
        labels = [
            f'<span class="sc-x" style="left:{x:.2f}%">{t:.6g}</span>'
            for x, t in zip(xs, ticks, strict=True)
        ]
        labels += [
            f'<span class="sc-y" style="top:{y:.2f}%">{t}</span>'
            for y, t in zip(ys, up_labels, strict=True)
        ]
        opening = (
            f'<figure class="sc-chart"><figcaption><b>{escape(title)}</b>{"".join(self.keys)}'
            '</figcaption><div class="sc-plot"><svg viewBox="0 0 100 100" '
            f'preserveAspectRatio="none" role="img" aria-label="{escape(title)} against α">'
            f'<path class="sc-grid sc-upright" d="{upright}"/><path class="sc-grid" d="{level}"/>'
            f"{''.join(self.shapes)}</svg>{''.join(labels)}"
            f'<span class="sc-axis">{escape(alpha_title)}</span>'
        )
        downs = np.clip(
            100 - self.up.place(np.nan_to_num(followed, nan=np.inf, posinf=np.inf, neginf=-np.inf)),
            0,
            100,
        )
        across = self.along.place(self.alphas).round(2).tolist()
        return Chart(opening, across, downs.round(2).tolist(), self.along)
