"""Under "Later rows": the columns of a forecast's origin or horizon, and of its series."""

import pandas as pd
import streamlit as st

from simconf_core.plan import FORECAST_FIELDS
from simconf_core.ui.state.workspace import Workspace

NO_COLUMN = "(no column)"
_QUESTIONS = {
    "origin": (
        "When each forecast was made",
        "Its origin or cutoff: the last time whose truth was known. Dates or numbers, as the time.",
    ),
    "horizon": (
        "Or how many steps ahead it is",
        "Its horizon, for a table without origins. 1 is the next time value.",
    ),
    "series": (
        "The series that it belongs to",
        "Such as a shop or an item. Each gets intervals on its own scale.",
    ),
}


def ask_forecast(workspace: Workspace, frame: pd.DataFrame, time: str, key: str) -> None:
    """What the draft leaves open starts from what is recognised."""
    draft = workspace.draft
    if not any(field in draft for field in FORECAST_FIELDS):
        found = workspace.backtest(time)
        if found and found.time == time:
            draft.update({field: getattr(found, field) for field in FORECAST_FIELDS})
    chosen: dict[str, str | None] = dict.fromkeys(FORECAST_FIELDS)
    if st.checkbox(
        "These are forecasts of several series, or of several steps ahead",
        any(map(draft.get, FORECAST_FIELDS)),
        key=f"{key} forecasts",
    ):
        names = [None, *(name for name in frame if name not in (draft["target"], time))]
        for cell, (field, (label, help)) in zip(st.columns(3), _QUESTIONS.items(), strict=True):
            # An origin leaves nothing for a horizon to say.
            needless = field == "horizon" and chosen["origin"] is not None
            offered = [None] if needless else names
            chosen[field] = cell.selectbox(
                label,
                offered,
                offered.index(draft.get(field)) if draft.get(field) in offered else 0,
                lambda name: NO_COLUMN if name is None else name,
                key=f"{key} {field} {needless}",
                help=help,
                disabled=needless,
            )
    draft.update(chosen)
