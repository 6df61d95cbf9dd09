"""Show text that may hold a user's words. Streamlit's own elements would read it as Markdown."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, Literal

import pandas as pd
import streamlit as st

from simconf_core.views import markup

PREVIEW_ROWS = 100
MOST_PREVIEW_COLUMNS = 60


def notice(text: str, tone: Literal["info", "warning", "error"] = "info") -> None:
    role = "alert" if tone == "error" else "status"
    st.html(f'<div class="sc-notice sc-{tone}" role="{role}">{escape(text)}</div>')


def notes(sentences: Iterable[str]) -> None:
    if items := "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences):
        st.html(f'<ul class="sc-notes">{items}</ul>')


def paragraph(words: str) -> None:
    st.html(f"<p>{escape(words)}</p>")


def claim(sentence: str) -> None:
    st.html(f'<p class="sc-claim">{escape(sentence)}</p>')


def table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    st.html(f'<div class="sc-scroll" tabindex="0">{markup.table(titles, rows)}</div>')


def preview(frame: pd.DataFrame, height: int = 215) -> None:
    shown = frame.iloc[:PREVIEW_ROWS, :MOST_PREVIEW_COLUMNS]
    # An empty cell would otherwise read "None", like a real category of that name.
    st.dataframe(shown, hide_index=True, height=min(height, 36 * (len(shown) + 1)), placeholder="")


def kept(key: str) -> dict[str, Any]:
    """The options of a widget that keeps its value over a page switch."""
    return {"key": key, "persist_state": "session"}
