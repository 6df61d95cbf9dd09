"""The charts and tables of the Bands and Check pages. They hold no user's text."""

import contextlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from simconf_core import wording
from simconf_core.arrays import Floats
from simconf_core.bands import BAND_NAMES, Band
from simconf_core.bands.alphas import DEFAULT_DELTA, DEFAULT_RANGE, AlphaRange
from simconf_core.bands.band import smallest_alpha
from simconf_core.bands.baselines import BASELINE_TITLES
from simconf_core.bands.inversion import EVERY_RANK_UP_TO
from simconf_core.bands.resampling import Outcome
from simconf_core.bands.sample_size import MOST_ROWS
from simconf_core.bands.theory import band_theory, over_coverage
from simconf_core.bands.tight import pac_ranks
from simconf_core.errors import InputError
from simconf_core.planning import Role
from simconf_core.ui import text
from simconf_core.ui.calibrate.titles import band_title
from simconf_core.ui.state.workspace import Workspace

# Okabe and Ito's colours, which stay apart for colour-blind readers; grey stands in for black.
PALETTE = ("#2f7fd1", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#b8ad1f", "#888888")
COLOURS = dict(zip(BAND_NAMES, PALETTE, strict=True))
_ALPHA = "α"
_SHOWN_DRAWS = 25


class Start(NamedTuple):
    n: int = 1000
    delta: float = DEFAULT_DELTA
    ends: AlphaRange = DEFAULT_RANGE


def starting_point(workspace: Workspace) -> Start:
    """The calibration rows, δ and range of α that the current table would get."""
    if workspace.upload and workspace.upload.table and workspace.draft:
        with contextlib.suppress(InputError):
            setup = workspace.setup()
            rows = min(setup.count(Role.CALIBRATION), MOST_ROWS)
            return Start(rows, setup.plan.delta, setup.plan.alpha_range)
    return Start()


def comparison(band: Band) -> pd.DataFrame:
    """The paper's quantities at each stop, and the coverage paid beyond the one-α limit."""
    theory = band_theory(band)
    alphas = theory["alpha"].to_numpy()
    limit = over_coverage(band.n, pac_ranks(band.n, alphas, band.delta), alphas)
    certified = theory["rank"] <= band.n
    theory["price"] = theory["over_coverage"] - limit
    theory.loc[~certified, theory.columns[2:]] = np.nan
    return theory


def show_summary(bands: dict[str, Band], theories: dict[str, pd.DataFrame]) -> None:
    text.table(
        (
            "Band",
            "Exact confidence",
            "Smallest α certified",
            "Mean extra coverage, in points",
        ),
        (
            (
                band_title(name) + (", one-sided" if band.one_sided else ""),
                wording.floor_percent(band.level, 3),
                f"{alpha:g}" if (alpha := smallest_alpha(band)) else "none",
                wording.number(100 * _shared_mean(theories, name)),
            )
            for name, band in bands.items()
        ),
    )


def _shared_mean(theories: dict[str, pd.DataFrame], name: str) -> float:
    """Over the values of α that every band certifies, so that the means can be compared."""
    prices = pd.DataFrame({band: theory["price"] for band, theory in theories.items()})
    return float(prices.dropna(axis=1, how="all").dropna().mean().get(name, np.nan))


def show_shapes(bands: dict[str, Band]) -> None:
    figure = blank_figure("Share of calibration rows covered", "True coverage may differ by")
    for name, band in bands.items():
        counts = np.unique(np.linspace(0, band.n, 600).astype(int))
        if band.one_sided or band.n > EVERY_RANK_UP_TO:
            # These are steps, set only at the ranks in use.
            counts = np.flatnonzero(np.diff(band.lower, prepend=0))
            counts = counts[:: max(len(counts) // 600, 1)]
        shares = counts / band.n
        _line(figure, name, shares, band.lower[counts] - shares)
        if not band.one_sided:
            _line(figure, name, shares, band.upper[counts] - shares, showlegend=False)
    draw(figure)


def show_by_alpha(
    theories: dict[str, pd.DataFrame], column: str, title: str, bound: str | None = None
) -> None:
    figure = blank_figure(_ALPHA, title)
    for name, theory in theories.items():
        _line(figure, name, theory["alpha"], theory[column])
        if bound and theory[bound].notna().any():
            _line(
                figure,
                name,
                theory["alpha"],
                theory[bound],
                dash="dot",
                name=f"{band_title(name)}, the paper's bound",
            )
    draw(figure)


def method_title(method: str) -> str:
    return BASELINE_TITLES.get(method, f"simconf, {band_title(method)} band")


def show_draws(method: str, outcome: Outcome, alphas: Floats, span: tuple[float, float]) -> None:
    """Some single draws, over the range that holds nine draws in ten."""
    figure = blank_figure(_ALPHA, "Coverage beyond the promise")
    low, high = np.quantile(outcome.margins, [0.05, 0.95], axis=0)
    figure.add_scatter(
        x=np.r_[alphas, alphas[::-1]],
        y=np.r_[low, high[::-1]],
        fill="toself",
        mode="lines",
        line_width=0,
        fillcolor="rgba(136,136,136,0.25)",
        hoverinfo="skip",
        name="90% of draws",
    )
    draws = outcome.margins[:_SHOWN_DRAWS]
    holds = (draws >= 0).all(axis=1)
    for name, chosen, colour in (
        ("Always holds", holds, PALETTE[0]),
        ("Falls short", ~holds, PALETTE[5]),
    ):
        gapped = np.column_stack([draws[chosen], np.full(chosen.sum(), np.nan)]).astype(np.float32)
        across = np.tile(np.append(alphas, np.nan), len(gapped)).astype(np.float32)
        figure.add_scatter(
            x=across,
            y=gapped.ravel(),
            mode="lines",
            name=name,
            line={"color": colour, "width": 1},
            opacity=0.55,
            hoverinfo="skip",
        )
    figure.add_hline(0, line={"color": "#888", "width": 2})
    figure.update_yaxes(range=span)
    draw(figure, key=method, height=290)


def blank_figure(across: str, up: str) -> go.Figure:
    figure = go.Figure(layout={"template": "none"})
    figure.update_xaxes(title=across, automargin=True, zeroline=False)
    figure.update_yaxes(title=up, tickformat=".2~%", automargin=True, zeroline=False)
    return figure.update_layout(
        margin={"l": 0, "r": 10, "t": 10, "b": 0},
        legend={"orientation": "h", "y": 1.02, "yanchor": "bottom", "x": 0},
        hovermode="x unified",
    )


def _line(
    figure: go.Figure, band: str, across: Any, up: Any, dash: str = "solid", **more: Any
) -> None:
    style = {"color": COLOURS[band], "dash": dash, "width": 2}
    mode = "lines" if len(across) > 1 else "markers"
    figure.add_scatter(
        x=across,
        y=up,
        mode=mode,
        line=style,
        legendgroup=band,
        **({"name": band_title(band)} | more),
    )


def draw(figure: go.Figure, key: str | None = None, height: int = 320) -> None:
    figure.update_layout(height=height)  # Or it is drawn taller than its box, and loses an axis.
    st.plotly_chart(figure, height=height, key=key, config={"displayModeBar": False})
