"""What the Export page offers besides the rows: the report, the explorer and the analysis."""

import io
from collections.abc import Callable

import streamlit as st

from simconf_core.analysis import Analysis
from simconf_core.export.report import certificate_json, report
from simconf_core.storage.rowless import what_is_kept
from simconf_core.ui import text
from simconf_core.ui.export.columns import fit_again
from simconf_core.ui.export.files import alpha_in_a_name, download, file_name
from simconf_core.ui.state.workspace import Workspace
from simconf_core.views.explorer import page
from simconf_core.views.forecasts import MOST_IN_A_FILE


def report_maker(workspace: Workspace, analysis: Analysis) -> Callable[[], str]:
    alpha, upload = workspace.asked, workspace.analysed
    source = upload.name if upload else None
    notes = upload.table.notes if upload and upload.table else ()
    return lambda: report(analysis, alpha, source=source, notes=notes)


def offer_report(workspace: Workspace, analysis: Analysis) -> None:
    name = file_name(workspace, f"report-alpha-{alpha_in_a_name(workspace.asked)}.html")
    download("Report to print (HTML)", report_maker(workspace, analysis), name)


def offer_certificate(workspace: Workspace, analysis: Analysis) -> None:
    alpha = workspace.asked
    name = file_name(workspace, f"certificate-alpha-{alpha_in_a_name(alpha)}.json")
    download("Certificate (JSON)", lambda: certificate_json(analysis.certificate(alpha)), name)


def offer_explorer(workspace: Workspace) -> None:
    alpha, pins, state = workspace.asked, workspace.pins, workspace.state
    with st.container(horizontal=True, vertical_alignment="center"):
        button = st.container(width="content")
        rows = st.checkbox(
            "With rows",
            help="The example rows, and a few hundred rows as points, with their columns' values. "
            f"Of forecasts, the recent rows of up to {MOST_IN_A_FILE} series, with their names.",
        )
    with button:
        name = file_name(workspace, "explorer.html")
        download("Explorer (HTML)", lambda: page(state, alpha, pins, rows), name)


def offer_analysis(workspace: Workspace, analysis: Analysis) -> None:
    alpha, pins, rows = workspace.asked, workspace.pins, workspace.state.setup.has_rows
    if rows and isinstance(analysis.plan.model, str):
        rows = not st.checkbox("Leave my table out", **text.kept("no rows"))
    if rows:
        st.write("**The file holds your data.**")
    else:
        with st.spinner("Fitting the model"):
            fit_again(workspace, analysis)
        text.notes([what_is_kept(workspace.state)])

    def saved() -> bytes:
        file = io.BytesIO()
        analysis.save(file, alpha=alpha, pins=pins, rows=rows)
        return file.getvalue()

    download("Save the analysis", saved, file_name(workspace, "analysis.simconf"))


def offer_sql(workspace: Workspace, analysis: Analysis) -> None:
    if not workspace.state.setup.supplied:
        return
    if not workspace.state.guarantee.CUTS_BY_GROUP:
        st.caption(
            "There is no SQL for forecasts, as each one's set depends on its origin, horizon and "
            "series. Give new forecasts to this page, or save the analysis for `simconf apply`."
        )
        return
    from simconf_core.export.sql import DIALECTS, can_export_sql, to_sql  # Slow to import.

    if not can_export_sql(analysis):
        return
    with st.expander("The rule as SQL, for predictions that live in a database"):
        left, right = st.columns(2)
        dialect = left.selectbox(
            "Engine", DIALECTS, format_func=DIALECTS.__getitem__, **text.kept("dialect")
        )
        table = right.text_input("Table", "predictions", **text.kept("table"))
        asked = workspace.asked, dialect, table.strip() or "predictions"
        query = workspace.remember("sql", (analysis, asked), lambda: to_sql(analysis, *asked))
        st.code(query[:20_000], "sql", height=260)
        download("Download the query", lambda: query, file_name(workspace, "rule.sql"))
