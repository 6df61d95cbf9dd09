"""Explore's table of rows, and the download of what it shows."""

import io
import re
from dataclasses import asdict, replace

import streamlit as st

from simconf_core.analysis import Analysis
from simconf_core.analysis.review import NOT_GUARANTEED, Review
from simconf_core.errors import InputError
from simconf_core.export.batches import Batch
from simconf_core.export.writers import write_tables
from simconf_core.guarantees.base import Alpha
from simconf_core.planning import Role
from simconf_core.ui import text
from simconf_core.ui.explore import components
from simconf_core.ui.export.files import download, file_name
from simconf_core.ui.state.workspace import Workspace
from simconf_core.ui.which_rows import choose_rows
from simconf_core.views.rows_table import ALL, Query, Rows, RowsTable


def show_rows(workspace: Workspace, analysis: Analysis) -> Batch | None:
    """It gives the rows that are on show, from which a case can start."""
    st.subheader("The rows")
    if batch := choose_rows(workspace, analysis, "test"):
        for caution in batch.cautions(workspace.asked) if batch.role != Role.TEST else ():
            text.notice(caution, "warning")
        _show_table(workspace, batch, workspace.asked, workspace.alpha)
    return batch


@st.fragment
def _show_table(workspace: Workspace, batch: Batch, alpha: Alpha, slider: float) -> None:
    asked = components.asked("rows")
    query = Query(**asked.get("query", {}))
    rows = workspace.remember("listed rows", batch, lambda: Rows(batch))
    table = workspace.remember(
        "rows table", (rows, alpha), lambda: RowsTable(rows, Review(batch, alpha))
    )
    try:
        picked = workspace.remember("picked rows", (table, query), lambda: table.picked(query))
        page = table.page(query, picked, asked.get("page", 0))
    except InputError as error:
        text.notice(str(error), "error")
        return
    components.mount(
        "rows", page | {"query": asdict(query), "alpha": slider, "nonce": asked.get("nonce")}
    )

    def shown() -> bytes:
        write_tables(
            [replace(batch, reviewed=True).table(alpha).take(picked)], file := io.BytesIO(), "csv"
        )
        return file.getvalue()

    with st.container(horizontal=True, vertical_alignment="center"):
        name = file_name(workspace, f"{batch.name}-rows{_in_a_name(query, table)}.csv")
        download("Download these rows", shown, name, disabled=not len(picked))
        st.caption(NOT_GUARANTEED)


def _in_a_name(query: Query, table: RowsTable) -> str:
    is_filtered = query.show != ALL and query.show in table.filters
    return "-" + re.sub(r"\W+", "-", query.show.partition(":")[0].lower()) if is_filtered else ""
