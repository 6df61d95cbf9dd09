"""Show text that may hold a user's words. Streamlit's own elements would read it as Markdown."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Literal

import pandas as pd
import streamlit as st

PREVIEW_ROWS = 100
MOST_PREVIEW_COLUMNS = 60


class Markup(str):
    """A table cell that is our own HTML."""


def notice(text: str, tone: Literal["info", "warning", "error"] = "info") -> None:
    role = "alert" if tone == "error" else "status"
    st.html(f'<div class="sc-notice sc-{tone}" role="{role}">{escape(text)}</div>')


def notes(sentences: Iterable[str]) -> None:
    if items := "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences):
        st.html(f'<ul class="sc-notes">{items}</ul>')


def claim(sentence: str) -> None:
    st.html(f'<p class="sc-claim">{escape(sentence)}</p>')


def table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    def cells(tag: str, values: Sequence[str]) -> str:
        texts = (value if isinstance(value, Markup) else escape(value) for value in values)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    body = "".join([cells("th", titles) if titles else "", *(cells("td", row) for row in rows)])
    st.html(f'<div class="sc-scroll" tabindex="0"><table class="sc-table">{body}</table></div>')


def preview(frame: pd.DataFrame, height: int = 215) -> None:
    shown = frame.iloc[:PREVIEW_ROWS, :MOST_PREVIEW_COLUMNS]
    # An empty cell would otherwise read "None", like a real category of that name.
    st.dataframe(shown, hide_index=True, height=min(height, 36 * (len(shown) + 1)), placeholder="")
