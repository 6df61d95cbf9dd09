"""What was read from a file, and the overrides for when it was read wrongly."""

from dataclasses import replace
from typing import Any

import streamlit as st

from simconf_core.errors import counted
from simconf_core.tables.markers import Marker, find_markers, with_marker
from simconf_core.tables.reading import recorded
from simconf_core.ui import text
from simconf_core.ui.mending import notice_with_button
from simconf_core.ui.state.upload import Upload

_DETECT = "Detect"
_CHOICES: dict[str, tuple[str, dict[str, str]]] = {
    "separator": (
        "Separator",
        {",": "Comma", ";": "Semicolon", "tab": "Tab", "space": "Spaces", "|": "Bar"},
    ),
    "decimal": ("Decimal mark", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}),
    "date_order": ("Dates", {"dmy": "Day first", "mdy": "Month first"}),
}
_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "gbk", "shift_jis")


def show_upload(upload: Upload, key: str) -> bool:
    """True if the visitor had it read again."""
    if upload.table:
        rows, columns = upload.table.frame.shape
        st.text(f"{upload.name}: {counted(rows, 'row')}, {counted(columns, 'column')}")
        likely = [own for own in find_markers(upload.table.frame) if own.likely]
        if any(offer_marker(upload, marker, key) for marker in likely):
            return True
        text.preview(upload.table.frame)
        raised = {marker.note for marker in likely}
        text.notes(note for note in upload.table.notes if note not in raised)
    else:
        text.notice(f"{upload.name}: {upload.error}", "error")
    if upload.content is None:
        return False
    options = dict(upload.options)
    if len(upload.sheets) > 1:
        chosen = options.get("sheet", upload.sheets[0])
        sheet = st.selectbox(
            "Sheet", upload.sheets, upload.sheets.index(chosen), key=f"{key} sheet", width=320
        )
        options = options if sheet == chosen else {"sheet": sheet}
    with st.expander("Not read correctly? Set how to read it", expanded=bool(upload.error)):
        options = _overrides(options, key)
    if options == upload.options:
        return False
    with st.spinner("Reading the file again"):
        upload.read(options)
    return True


def offer_marker(upload: Upload, marker: Marker, key: str) -> bool:
    """True if the visitor had it read as missing."""
    assert upload.table
    label = f"Read {marker.text} as missing"
    if not notice_with_button(marker.finding, label, f"{key} marker {marker.text}"):
        return False
    if upload.content is None:
        upload.table = replace(upload.table, frame=with_marker(upload.table.frame, marker))
    else:
        # For new rows, those in force include the markers of the analysed table.
        missing = [*recorded(upload.table.frame).missing, marker.text]
        with st.spinner("Reading the file again"):
            upload.read(upload.options | {"missing": missing})
    return True


def _overrides(options: dict[str, Any], key: str) -> dict[str, Any]:
    found = dict(options)
    with st.form(f"{key} reading", border=False):
        cells = [*st.columns(3), *st.columns(3)]
        for cell, (name, (label, titles)) in zip(cells, _CHOICES.items(), strict=False):
            found[name] = _or_detect(cell, label, titles, options.get(name))
        encodings = [*_ENCODINGS, options.get("encoding", "utf-8")]
        titles = dict(zip(encodings, encodings, strict=True))
        found["encoding"] = _or_detect(
            cells[3], "Encoding", titles, options.get("encoding"), more=True
        )
        # Only a box whose default is empty can be emptied again.
        st.session_state.setdefault(f"{key} header", options.get("header"))
        found["header"] = cells[4].number_input(
            "Header row (0 for none)", 0, value=None, placeholder=_DETECT, key=f"{key} header"
        )
        markers = cells[5].text_input(
            "More markers of a missing value",
            "; ".join(options.get("missing", [])),
            placeholder="Such as -200; unknown",
        )
        found["missing"] = [
            m.strip() for m in markers.replace("−", "-").split(";") if m.strip()
        ] or None
        if not st.form_submit_button("Read again"):
            return options
    return {name: value for name, value in found.items() if value is not None}


def _or_detect(
    place: Any, label: str, titles: dict[str, str], chosen: str | None, more: bool = False
) -> str | None:
    values = [_DETECT, *titles]
    at = values.index(chosen or _DETECT)
    picked = place.selectbox(label, values, at, lambda v: titles.get(v, v), accept_new_options=more)
    return None if picked == _DETECT else picked
