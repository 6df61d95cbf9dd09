"""Explore and the report for forecasts: one series, each horizon, and the least covered series."""

from typing import Any, cast

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Floats, Ints, thinned
from simconf_core.errors import counted
from simconf_core.frames.labels import label_text
from simconf_core.guarantees.tracking import Forecasts
from simconf_core.state import State
from simconf_core.views import replay
from simconf_core.views.markup import Table
from simconf_core.views.pictures.axes import Axis
from simconf_core.views.pictures.lines import coverage_plot, size_plot
from simconf_core.views.pictures.series import can_draw, series_figures
from simconf_core.views.pictures.stops import per_stop
from simconf_core.views.readouts import size_column
from simconf_core.views.tiles import readout

WORST_SHOWN = 5
# Of more series than this, one is picked by typing its name.
MOST_LISTED = 2000
MOST_IN_A_FILE = 8
MATHEMATICS = (
    replay.MATHEMATICS
    + r"""
For forecasts, each horizon has thresholds of its own, which all series share. A number's score is
first divided by its series' running scale, a factor for its horizon, and a power of the forecast.
All of those use only the truths that were known at the forecast's origin.
"""
)
charts = replay.charts


def _forecasts(state: State) -> Forecasts:
    return cast(Forecasts, state.guarantee)


def figures(state: State, curve: pd.DataFrame, rows: bool) -> dict[str, Any]:
    guarantee, alphas = _forecasts(state), curve["alpha"].to_numpy()
    found = replay.figures(state, curve, rows)
    if not guarantee.states_coverage:
        return found
    panels = [_series_panel(state, alphas)] if rows and can_draw(state) else []
    if panels:
        found["panels"] = [own | {"main": False} for own in found["panels"]]
    if not state.setup.has_rows:
        text = "This analysis was saved without its rows, so no series can be drawn."
        found["status"].append({"runs": [0], "text": text, "calm": True})
    is_judged = guarantee.record.rows.sum() > 0
    if is_judged and len(guarantee.calendar.horizons) > 1:
        by_horizon = guarantee.by_horizon(alphas)
        panels.append(_horizons_panel(state, by_horizon, alphas))
        found["readouts"].append(_worst_horizon(guarantee, by_horizon["coverage"]))
    if is_judged and len(guarantee.series) > 1:
        panels.append(_worst_panel(guarantee, alphas))
    return found | {"panels": [*panels, *found["panels"]]}


def _series_panel(state: State, alphas: Floats) -> dict[str, Any]:
    """It holds one series. The dashboard sends any other when it is picked."""
    guarantee = _forecasts(state)
    values = guarantee.series.values
    first = int(next(iter(np.flatnonzero(guarantee.record.first_misses.any(axis=1))), 0))
    names = enumerate(map(label_text, values))
    return {
        "kind": "series",
        "main": True,
        "title": state.plan.series,
        "names": list(names) if len(values) <= MOST_LISTED else None,
        "drawn": [picked_series(state, first, alphas)],
    }


def picked_series(state: State, wanted: int | str, alphas: Floats) -> dict[str, Any]:
    """A series by its position, or by its name as it was typed."""
    series = _forecasts(state).series
    at = series.code(wanted) if isinstance(wanted, str) else wanted
    if not state.plan.series:
        return series_figures(state, 0, alphas)
    if not 0 <= at < len(series):
        return {"series": None, "name": wanted, "panels": [], "note": "No series has this name."}
    return series_figures(state, at, alphas) | {"name": label_text(series.values[at])}


def add_series_for_a_file(state: State, figures: dict[str, Any], alpha: float) -> None:
    """A file has no server to ask, so it holds the least covered series, and lists only those."""
    alphas = np.array(figures["alphas"])
    for panel in figures["panels"]:
        if panel["kind"] != "series" or not state.plan.series:
            continue
        guarantee, (first,) = _forecasts(state), panel["drawn"]
        worst = _worst_first(guarantee.by_series(np.array([alpha]))[1])[:, 0].tolist()
        others = [at for at in worst or range(len(guarantee.series)) if at != first["series"]]
        panel["drawn"] += [picked_series(state, at, alphas) for at in others[: MOST_IN_A_FILE - 1]]
        panel["names"] = sorted((own["series"], own["name"]) for own in panel["drawn"])


def _horizons_panel(state: State, by_horizon: dict[str, Floats], alphas: Floats) -> dict[str, Any]:
    horizons = np.array(_forecasts(state).calendar.horizons)
    judged = np.flatnonzero(_forecasts(state).record.horizon_rows)
    along = Axis(horizons[0] - 0.5, horizons[-1] + 0.5)
    places = along.place(horizons).round(1)
    marked = thinned(np.arange(len(horizons)), 7)
    plots = [coverage_plot("Coverage", by_horizon["coverage"][judged], alphas)]
    column, title = size_column(state)
    if column == "mean_size":
        plots.append(size_plot(title, by_horizon["mean_size"][judged]))
    return {
        "kind": "horizons",
        "beside": True,
        "places": places[judged].tolist(),
        "across": [(places[at], str(horizons[at])) for at in marked],
        "plots": plots,
    }


def _worst_horizon(guarantee: Forecasts, coverage: Floats) -> dict[str, Any]:
    steps = np.array(guarantee.calendar.horizons)[np.nanargmin(coverage, axis=0)]
    texts = map(wording.floor_percent, np.nanmin(coverage, axis=0))
    notes = [f"{counted(own, 'step')} ahead" for own in steps.tolist()]
    return readout("Least covered horizon", "worst-horizon", texts, notes)


def _worst_first(coverage: Floats) -> Ints:
    """Rank × stop, of the series that have been judged."""
    return np.argsort(coverage, axis=0, kind="stable")[: np.isfinite(coverage[:, 0]).sum()]


def _worst_panel(guarantee: Forecasts, alphas: Floats) -> dict[str, Any]:
    rows, coverage = guarantee.by_series(alphas)
    worst = _worst_first(coverage)[:WORST_SHOWN]
    shares = np.take_along_axis(coverage, worst, axis=0)
    return {
        "kind": "worst",
        "beside": True,
        "title": f"The least covered of {np.count_nonzero(rows):,} series",
        "series": worst.tolist(),
        "coverage": [per_stop(map(wording.percent, own)) for own in shares],
        "names": {at: label_text(guarantee.series.values[at]) for at in np.unique(worst).tolist()},
        "counts": {at: counted(int(rows[at]), "forecast") for at in np.unique(worst).tolist()},
    }


def result_lines(state: State, facts: dict[str, Any]) -> list[tuple[str, str]]:
    guarantee = _forecasts(state)
    horizons = guarantee.calendar.horizons
    lines = replay.record_lines(state, facts)
    if state.plan.series:
        lines.append(("Series", f"{len(guarantee.series):,}"))
    if guarantee.calendar.looks_ahead:
        lines.append(("Steps ahead", " to ".join(map(str, sorted({horizons[0], horizons[-1]})))))
    return lines


def more_tables(state: State, alpha: float) -> dict[str, Table]:
    guarantee, alphas = _forecasts(state), np.array([alpha])
    if not guarantee.states_coverage or not guarantee.record.rows.sum():
        return {}
    found = {}
    if guarantee.calendar.looks_ahead:
        own = {name: values[:, 0] for name, values in guarantee.by_horizon(alphas).items()}
        column, title = size_column(state)
        sizes = {title: map(wording.number, own["mean_size"])} if column == "mean_size" else {}
        columns = {
            "Steps ahead": map(str, guarantee.calendar.horizons),
            "Forecasts": map("{:,.0f}".format, guarantee.record.horizon_rows),
            "Coverage so far": map(replay.share_text, own["coverage"]),
            **sizes,
            "Long-run minimum, by now": map(replay.share_text, own["long_run_lower"]),
        }
        found["By horizon"] = list(columns), list(zip(*columns.values(), strict=True))
    if len(guarantee.series) > 1:
        rows, coverage = guarantee.by_series(alphas)
        names = guarantee.series.values
        found["The least covered series"] = (
            ["Series", "Forecasts", "Coverage so far"],
            [
                (label_text(names[at]), f"{rows[at]:,}", wording.percent(coverage[at, 0]))
                for at in _worst_first(coverage)[: 2 * WORST_SHOWN, 0]
            ],
        )
    return found


def group_table(state: State, alpha: float) -> Table:
    """Each group at its least covered horizon, the worst first."""
    guarantee = _forecasts(state)
    names, calendar = guarantee.groups.names, guarantee.calendar
    coverage = guarantee.weighted_coverage(np.array([alpha])).reshape(len(names), -1)
    least, worst = np.fmin.reduce(coverage, axis=1), np.nan_to_num(coverage, nan=2).argmin(axis=1)
    order = np.argsort(least, kind="stable")
    has_several = len(calendar.horizons) > 1
    title = "Its lowest coverage, by batch" if has_several else "Coverage so far, by batch"
    columns = {
        "Group": [names[at] for at in order],
        title: list(map(replay.share_text, least[order])),
    }
    if has_several:
        columns["At the horizon"] = [
            "–" if np.isnan(least[at]) else f"{counted(calendar.horizons[worst[at]], 'step')} ahead"
            for at in order
        ]
    return list(columns), list(zip(*columns.values(), strict=True))
