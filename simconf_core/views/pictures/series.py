"""One series: its truth over time, its newest forecast, and how the earlier ones fared."""

from typing import Any, cast

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, thinned
from simconf_core.errors import counted
from simconf_core.frames.horizons import Calendar
from simconf_core.frames.labels import label_text
from simconf_core.frames.times import time_text
from simconf_core.guarantees.tracking import Forecasts
from simconf_core.sets import Intervals, LabelSets
from simconf_core.state import State
from simconf_core.views.interval_words import ends_texts, shown_ends, words_of
from simconf_core.views.pictures.axes import Axis
from simconf_core.views.pictures.issued import SeriesRows
from simconf_core.views.pictures.rows import verdicts
from simconf_core.views.pictures.stops import packed, per_stop, runs
from simconf_core.wording import number

# The past is a few times as long as the forecast, within these numbers of times.
PAST_TIMES = (40, 200)
MOST_PAST_ROWS = 500
MOST_AHEAD = 200
MOST_TABLE_ROWS = 14
MOST_CHIPS = 8
# An end is placed in two bytes, which is finer than a pixel.
TOP = 1023
_REPEATS = "Several rows share a time and an origin, and only the first is shown. Name the series."
_UNJUDGED = "These rows set the thresholds, so they are no test of them."


def can_draw(state: State) -> bool:
    return (
        isinstance(state.evaluation.sets, Intervals) or state.evaluation.sets.KIND == LabelSets.KIND
    )


def series_figures(state: State, series: int, alphas: Floats) -> dict[str, Any]:
    """The panels of the series at this position among the guarantee's."""
    found, calendar = SeriesRows(state, series), cast(Forecasts, state.guarantee).calendar
    rows = found.rows
    if (ahead := _newest(rows, calendar)).empty:
        return {"series": series, "panels": [], "note": "This series has no recent forecast."}
    before = np.unique(rows["time"][rows["time"] < ahead["time"].min()])
    since = before[-int(np.clip(4 * len(ahead), *PAST_TIMES)) :].min(initial=ahead["time"].min())
    recent = rows[rows["time"] >= since]
    past = _past(recent[recent["judged"] & (recent["time"] < ahead["time"].min())], calendar)
    title = _title(rows, ahead, calendar)
    if isinstance(state.evaluation.sets, Intervals):
        panels = _interval_panels(state, found, recent, ahead, past, title, alphas)
    else:
        earlier = next(iter(past.values()), ahead[:0]).tail(max(MOST_TABLE_ROWS - len(ahead), 0))
        title += ", after the earlier ones" if len(earlier) else ""
        panels = [_label_table(state, found, pd.concat([earlier, ahead]), title, alphas)]
    is_unjudged = (ahead["truth"].notna() & ~ahead["judged"]).any()
    note = _REPEATS if found.has_repeats else _UNJUDGED if is_unjudged else ""
    return {"series": series, "panels": panels, "note": note}


def _newest(rows: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """The newest forecast that still waits for a truth, or else that reaches the last horizon."""
    last_truth = np.max(rows["time"][rows["truth"].notna()].to_numpy(), initial=-np.inf)
    rows = rows[rows["has_set"]]
    is_open = rows["time"] > last_truth
    if not calendar.looks_ahead:
        return rows[is_open].head(MOST_AHEAD) if is_open.any() else rows.tail(1)
    origin = rows["known"][is_open | (rows["horizon"] == rows["horizon"].max())].max()
    # An origin that is worked out from a horizon varies with the lengths of the months.
    slack = 0 if calendar.origin else calendar.step / 2
    own = rows[(rows["known"] - origin).abs() <= slack]
    return own.iloc[thinned(np.arange(len(own)), MOST_AHEAD)]


def _past(judged: pd.DataFrame, calendar: Calendar) -> dict[str, pd.DataFrame]:
    """Ways to show one earlier forecast for each time, by their titles."""
    latest = judged.drop_duplicates("time", keep="last")
    if latest.empty or not calendar.looks_ahead:
        return {"": latest} if len(latest) else {}
    horizons = np.unique(judged["horizon"])
    count = min(len(horizons), MOST_PAST_ROWS // len(latest))
    found = {"the last before each time": latest} if latest["horizon"].nunique() > 1 else {}
    for horizon in horizons[np.linspace(0, len(horizons) - 1, count).round().astype(int)]:
        own = judged[judged["horizon"] == horizon].drop_duplicates("time", keep="last")
        found[f"made {counted(calendar.horizons[horizon], 'step')} ahead"] = own
    return found


def _title(rows: pd.DataFrame, ahead: pd.DataFrame, calendar: Calendar) -> str:
    origin = ahead["known"].max()
    is_newest = rows["known"][rows["has_set"]].max() <= origin + calendar.step / 2
    title = "The newest forecast" if is_newest else "The newest forecast with every horizon"
    if not calendar.origin:
        return title
    origin = origin if calendar.knows_origin else np.nextafter(origin, np.inf)
    return f"{title}, made at {time_text(origin, calendar.dated)}"


def _interval_panels(
    state: State,
    found: SeriesRows,
    recent: pd.DataFrame,
    ahead: pd.DataFrame,
    past: dict[str, pd.DataFrame],
    title: str,
    alphas: Floats,
) -> list[dict[str, Any]]:
    calendar = cast(Forecasts, state.guarantee).calendar
    shown = pd.concat([ahead, *past.values()])
    shown = shown[~shown.index.duplicated()]
    sets, cutoffs = cast(tuple[Intervals, Floats], found.sets(shown, alphas))
    at_stops, cutoffs = np.arange(len(shown)).repeat(len(alphas)), cutoffs.reshape(-1, 1)
    truths, centres = shown["truth"].to_numpy(), sets.centre
    ends = shown_ends(sets.take(at_stops), cutoffs).reshape(2, len(shown), -1)
    held = sets.take(at_stops).holds(truths[at_stops], cutoffs).reshape(len(shown), -1)

    line = recent.dropna(subset="truth").drop_duplicates("time")
    times = np.union1d(line["time"], shown["time"])
    step = float(np.median(np.diff(times))) if len(times) > 1 else calendar.step
    along = Axis.around(np.append(times, times[-1] + step / 2))
    # The huge intervals of the smallest α must not flatten the rest.
    first_shown = shown.index.isin(ahead.index.union(next(iter(past.values()), ahead).index))
    usual = ends[:, first_shown, len(alphas) // 10]
    up = Axis.around(np.concatenate([line["truth"], centres, usual.ravel()]))
    levels = np.nan_to_num(np.clip(up.place(ends), 0, 100) * TOP / 100).round()
    marked = times[np.unique((np.linspace(0.07, 0.93, 4) * (len(times) - 1)).round().astype(int))]

    def places(axis: Axis, values: Any) -> list[float | None]:
        found = axis.place(np.asarray(values)).round(2).tolist()
        return [place if np.isfinite(place) else None for place in found]

    picture = {
        "kind": "forecast",
        "title": str(state.plan.target),
        "axis": calendar.time,
        "across": [(along.place(time), time_text(time, calendar.dated)[:16]) for time in marked],
        "up": up.marks(),
        "step": 100 * step / (along.high - along.low),
        "line": list(zip(places(along, line["time"]), places(up, line["truth"]), strict=True)),
        "places": places(along, shown["time"]),
        "centres": places(up, centres[: len(ahead)]),
        "truths": places(up, shown["truth"].where(shown["judged"])),
        "held": list(map(runs, held)),
        "tips": [
            (time_text(time, calendar.dated), f"Forecast: {number(own)}", f"Truth: {number(truth)}")
            for time, own, truth in zip(shown["time"], centres, truths, strict=True)
        ],
        "ends": packed(np.stack(np.divmod(levels, 256))),
        "top": TOP,
        "past": [(name, shown.index.get_indexer(own.index).tolist()) for name, own in past.items()],
    }
    listed = _listed(len(ahead))
    texts = [per_stop(ends_texts(sets, ends[:, at])) for at in listed]
    columns = {
        "Forecast": list(map(number, centres[listed])),
        f"Its {words_of(sets).noun}": texts,
        "Truth": list(map(number, truths[listed])),
    }
    return [picture, _table(title, calendar, ahead.iloc[listed], columns, held[listed], "32%")]


def _label_table(
    state: State, found: SeriesRows, shown: pd.DataFrame, title: str, alphas: Floats
) -> dict[str, Any]:
    shown = shown.iloc[_listed(len(shown))]
    sets, cutoffs = found.sets(shown, alphas)
    table, names = cast(LabelSets, sets).table, list(map(label_text, cast(LabelSets, sets).labels))
    inside = ~(table[:, None, :] > cutoffs)
    is_true = shown["truth"].to_numpy()[:, None] == np.arange(len(names))
    chips = [
        {
            "kind": "chips",
            "labels": [(names[at], runs(own[:, at]), bool(true[at])) for at in order[:MOST_CHIPS]],
            "more": runs(own[:, order[MOST_CHIPS:]].any(axis=1)),
        }
        for own, true, order in zip(inside, is_true, table.argsort(axis=1), strict=True)
    ]
    columns: dict[str, list[Any]] = {
        "Truth": [names[true.argmax()] if true.any() else "–" for true in is_true],
        "Its set": chips,
    }
    held = (inside & is_true[:, None, :]).any(axis=2)
    return _table(title, cast(Forecasts, state.guarantee).calendar, shown, columns, held, "42%")


def _listed(count: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, MOST_TABLE_ROWS)).round().astype(int)


def _table(
    title: str,
    calendar: Calendar,
    shown: pd.DataFrame,
    columns: dict[str, list[Any]],
    held: Bools,
    widest: str,
) -> dict[str, Any]:
    """The second of the columns holds the sets."""
    times = [time_text(time, calendar.dated) for time in shown["time"]]
    fared = [
        own if is_on else "" for own, is_on in zip(verdicts(held), shown["judged"], strict=True)
    ]
    return {
        "kind": "table",
        "title": title,
        "headings": [calendar.time, *columns, ""],
        "widths": ["22%", "", widest, *[""] * (len(columns) - 2), "6.2rem"],
        "rows": list(map(list, zip(times, *columns.values(), fared, strict=True))),
    }
