"""The form for one case, its set at every stop, and the chart of what goes with large sets."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.analysis.case import Case, case_columns, field_kind
from simconf_core.analysis.large_sets import has_large_sets
from simconf_core.frames.labels import label_text
from simconf_core.plan import PREDICTION
from simconf_core.sets import Intervals
from simconf_core.state import State
from simconf_core.views.interval_words import words_of
from simconf_core.views.pictures.rows import cell_text
from simconf_core.views.pictures.stops import per_stop, runs
from simconf_core.views.set_cells import MOST_LABELS, set_cells, set_title

MOST_FIELDS = 200
# A column with more values is typed, and not picked from a list.
MOST_OPTIONS = 50


def fields(state: State, row: pd.DataFrame) -> list[dict[str, Any]]:
    """Columns that screening dropped come last. Any that do not fit keep the row's values."""
    found, encoder = [], state.scorer.encoder if state.scorer else None
    dropped = {state.setup.features[at] for at in encoder.dropped} if encoder else set()
    for name in sorted(case_columns(state), key=dropped.__contains__)[:MOST_FIELDS]:
        kind, value = field_kind(state, name), row[name].iloc[0]
        text = "" if pd.isna(value) else str(value).removesuffix(" 00:00:00")
        text = text.removesuffix(".0") if kind == "number" else text
        known = state.schema.vocabularies.get(name)
        values = [] if known is None or kind == "number" else list(map(str, known.counts.index))
        options = sorted({*values, text, ""}) if 0 < len(values) <= MOST_OPTIONS else None
        found.append({"name": name, "isNumber": kind == "number", "text": text, "options": options})
    return found


def case_figures(case: Case) -> dict[str, Any]:
    """`set` and `note` have a value for each stop."""
    cells, sets = set_cells(case.sets, case.cutoffs), case.sets
    notes: list[str] = [""]
    if isinstance(sets, Intervals):
        words, sizes = words_of(sets), map(wording.number, sets.sizes_at(case.cutoffs))
        opening = f"The {words.centre} is {wording.number(sets.centre[0])}"
        notes = [f"{opening}, and the {words.size} {own}." for own in sizes]
        notes = notes if words.size else [f"{opening}."]
    elif not (drop_outs := case.drop_outs()):
        changes = [at for at in range(1, len(cells)) if cells[at] != cells[at - 1]]
        turns = (f"From α = {case.alphas[at]:g} on: {cells[at]}." for at in changes[:2])
        notes = [" ".join(turns) or "It is the same at every α."]
    else:
        return {"title": set_title(sets), "set": cells, "labels": _labels(case, drop_outs)}
    return {"title": set_title(sets), "set": cells, "note": per_stop(notes), "labels": []}


def _labels(case: Case, drop_outs: dict[Any, float | None]) -> list[dict[str, Any]]:
    def words(alpha: float | None) -> str:
        if alpha is None:
            return "stays in at every α"
        return "is out at every α" if alpha == case.alphas[0] else f"drops out at α = {alpha:g}"

    return [
        {
            "name": cell_text(label_text(label)),
            "text": words(alpha),
            "runs": runs(case.alphas < (np.inf if alpha is None else alpha)),
        }
        for label, alpha in list(drop_outs.items())[:MOST_LABELS]
    ]


def large_sets_chart(state: State, found: pd.DataFrame, alpha: float) -> dict[str, Any] | None:
    """A bar for each group that `large_sets` found, and one for all rows."""
    guarantee, size_name = state.guarantee, state.setup.size_name
    if not has_large_sets(state):
        return None
    if guarantee.GIVES_SETS:
        large = "large sets" if state.plan.side == "both" else "far limits"
        title, measure = f"What goes with {large}", str(size_name)
    else:
        taken = str(state.evaluation.sets.UNCERTAIN).lower()
        title, measure = f"Which rows are {taken}", f"Share {taken}"
    found = found.replace({"column": {PREDICTION: "The prediction"}})
    bars = [(f"{own.column}: {own.group}", own.mean_size) for own in found.itertuples()]
    if not bars:
        return {"title": title, "bars": [], "note": f"No column stands out at α = {alpha:g}."}
    text: Callable[[float], str] = wording.number if guarantee.GIVES_SETS else wording.percent
    bars.append(("All test rows", found["overall"].iloc[0]))
    least = min(bars[-1][1], 0)  # The distance to a limit can be negative.
    longest = bars[0][1] - least
    return {
        "title": title,
        "bars": [(name, text(own), round(100 * (own - least) / longest, 1)) for name, own in bars],
        "note": f"{measure} at α = {alpha:g}: an estimate from the test rows, and not a cause.",
    }
