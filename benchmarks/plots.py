"""One look for the benchmarks' plots and tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

TITLES = {
    "training": "Training quantile",
    "split": "Split conformal",
    "pac-hoeffding": "One-α PAC, Hoeffding",
    "pac-binomial": "One-α PAC, exact",
    "dkw": "DKW",
    "dw": "DW",
    "dkw-one-sided": "DKW, one-sided",
    "dw-one-sided": "DW, one-sided",
    "tight": "Tight",
}
# Okabe and Ito's colours, each with its own dashes, so that no line is known by hue alone.
_LINES = {
    "training": ("#CC79A7", (0, (1, 1))),
    "split": ("#555555", (0, (3, 1, 1, 1, 1, 1))),
    "dkw": ("#D55E00", (0, (4, 1.5))),
    "dw": ("#009E73", (0, (5, 1, 1, 1))),
    "tight": ("#0072B2", "solid"),
}
PLOTTED = tuple(_LINES)
SKY, VERMILION = "#56B4E9", "#D55E00"


def panels(rows: int, columns: int, height: float, **shared: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, height), layout="constrained", facecolor="white")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#E8E8E8", linewidth=0.6)
        panel.set_axisbelow(True)
    return figure, axes


def draw(panel: Axes, method: str, alphas: Any, values: Any) -> None:
    colour, dashes = _LINES[method]
    panel.plot(alphas, values, color=colour, linestyle=dashes, linewidth=1.6, label=TITLES[method])


def reference(panel: Axes, value: float) -> None:
    panel.axhline(value, color="black", linewidth=0.7)


def legend(figure: Figure, panel: Axes) -> None:
    handles, labels = panel.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)


def save(figure: Figure, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.png"
    figure.savefig(path, dpi=120)
    # A palette makes the file a third of the size, and these plots have few colours.
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the manual."""
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
