"""Tables in which a user's words stay text."""

from collections.abc import Iterable, Sequence
from html import escape

# Titles and rows.
Table = tuple[list[str], list[tuple[str, ...]]]


class Markup(str):
    """A table cell that is our own HTML."""


def table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def cells(tag: str, values: Sequence[str]) -> str:
        texts = (value if isinstance(value, Markup) else escape(value) for value in values)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    body = "".join([cells("th", titles) if titles else "", *(cells("td", row) for row in rows)])
    return f'<table class="sc-table">{body}</table>'
