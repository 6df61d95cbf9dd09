"""The Export page's parts. A download runs on its click, so each closes over the α on screen."""

import codecs
import io
from collections.abc import Callable, Mapping
from mimetypes import guess_type
from pathlib import PurePath
from typing import Any

import streamlit as st

from simconf_core.analysis import RECALIBRATED, Analysis
from simconf_core.errors import InputError, counted
from simconf_core.export.batches import Batch, new_batch, own_batches
from simconf_core.export.report import bundle, certificate_json, report
from simconf_core.export.writers import check_xlsx, sets_as_text, write_tables, xlsx_bytes
from simconf_core.guarantees.base import Alpha, with_pins
from simconf_core.storage.rowless import what_is_kept
from simconf_core.ui import navigation, text
from simconf_core.ui.data.reading import show_upload
from simconf_core.ui.export.columns import choose_columns, fit_again
from simconf_core.ui.export.slow_files import is_slow, prepared
from simconf_core.ui.state import autosave
from simconf_core.ui.state.upload import read_new_rows
from simconf_core.ui.state.workspace import Workspace
from simconf_core.views.explorer import page
from simconf_core.views.forecasts import MOST_IN_A_FILE

_FORMAT_TITLES = {
    "csv": "CSV",
    "marked csv": "CSV for Excel",
    "parquet": "Parquet",
    "xlsx": "Excel",
}


def choose_rows(workspace: Workspace, analysis: Analysis) -> Batch | None:
    batches = workspace.remember("own rows", analysis, lambda: own_batches(analysis))
    words = {"test": "The test rows", "unlabelled": "Rows with an empty target"}
    titles = {part: f"{words[part]} ({len(batch.rows):,})" for part, batch in batches.items()}
    titles["new"] = "A file of new rows"
    part = st.radio(
        "Give sets to",
        titles,
        list(titles).index("unlabelled") if "unlabelled" in titles else 0,
        format_func=titles.__getitem__,
        horizontal=True,
        **text.kept(f"rows {workspace.revision}"),
    )
    return batches.get(part) or _new_rows(workspace, analysis)


def _new_rows(workspace: Workspace, analysis: Analysis) -> Batch | None:
    file = st.file_uploader(
        "New rows, with the same columns in any order. The target is not needed."
    )
    if file and file.file_id != st.session_state.get("new rows id"):
        st.session_state["new rows id"] = file.file_id
        with st.spinner("Reading the file"):
            workspace.new_rows = read_new_rows(file.name, file.getvalue(), analysis)
    if not (upload := workspace.new_rows):
        return None
    if show_upload(upload, f"new {upload.key}"):
        st.rerun()
    if not upload.table:
        return None
    rows = upload.table.frame
    try:
        with st.spinner("Computing the sets"):
            fit_again(workspace, analysis)
            return workspace.remember(
                "new rows", (analysis, upload, upload.options), lambda: new_batch(analysis, rows)
            )
    except InputError as error:
        text.notice(str(error), "error")
        return None


def offer_sets(workspace: Workspace, analysis: Analysis, batch: Batch) -> None:
    alpha = workspace.asked
    recalibrated = [RECALIBRATED] if RECALIBRATED in analysis.warnings else []
    try:
        batch = choose_columns(workspace, analysis, batch)
        for caution in (
            *recalibrated,
            *(c for own in with_pins(alpha, batch.pins) for c in batch.state.shortfall(own)),
            *batch.cautions(),
            *batch.renaming_notes(alpha),
        ):
            text.notice(caution, "warning")
        head = sets_as_text(batch.head(text.PREVIEW_ROWS).table(alpha)).to_pandas()
    except InputError as error:
        text.notice(str(error), "error")
        return
    own = len(batch.rows.columns)
    target = [name for name in head.columns[:own] if name == analysis.plan.target]
    text.preview(
        head[list(dict.fromkeys([*target, *head.columns[own:], *head.columns[:own]]))], height=250
    )
    st.caption(
        f"{counted(len(batch.rows), 'row')}. In the file, your own columns come first, as they "
        "were read. Excel garbles letters such as é in a plain CSV: choose CSV for Excel."
    )
    _offer_files(workspace, analysis, batch, alpha)


def _offer_files(workspace: Workspace, analysis: Analysis, batch: Batch, alpha: Alpha) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = st.segmented_control(
            "Format",
            list(_FORMAT_TITLES),
            default="csv",
            required=True,
            format_func=_FORMAT_TITLES.__getitem__,
            **text.kept("format"),
        )
        ending, ready = chosen.removeprefix("marked "), None
        if ending == "xlsx" and not (ready := _workbook(workspace, batch, alpha)):
            return

        def sets() -> bytes:
            if ready:
                return ready
            file = io.BytesIO()
            if chosen == "marked csv":
                file.write(codecs.BOM_UTF8)
            write_tables([batch.table(alpha)], file, ending)
            return file.getvalue()

        alphas = "-".join(map(_in_a_name, with_pins(alpha, batch.pins)))
        name = _file_name(workspace, f"{batch.name}-sets-alpha-{alphas}")
        _download("Download the sets", sets, f"{name}.{ending}", type="primary")
        _download(
            "Sets and certificate, as a zip",
            lambda: bundle(analysis, alpha, f"{name}.{ending}", sets()),
            f"{name}.zip",
        )


def _workbook(workspace: Workspace, batch: Batch, alpha: Alpha) -> bytes | None:
    """It needs the disk, so it is written before the click, while the page can say what failed."""
    try:
        check_xlsx(table := batch.table(alpha))
        if is_slow(table):
            return prepared(workspace, (batch, alpha), table)
        with st.spinner("Writing the Excel file"):
            return workspace.remember("small workbook", (batch, alpha), lambda: xlsx_bytes([table]))
    except InputError as error:
        text.notice(str(error), "error")
        return None


def _download(label: str, make: Callable[[], str | bytes], name: str, **options: Any) -> None:
    st.download_button(label, make, name, guess_type(name)[0], on_click="ignore", **options)


def offer_certificate(workspace: Workspace, analysis: Analysis) -> None:
    alpha = workspace.asked
    name = _file_name(workspace, f"certificate-alpha-{_in_a_name(alpha)}")
    with st.container(horizontal=True):
        _download("Report to print (HTML)", lambda: report(analysis, alpha), f"{name}.html")
        _download("JSON", lambda: certificate_json(analysis.certificate(alpha)), f"{name}.json")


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
        name = _file_name(workspace, "explorer.html")
        _download("Explorer (HTML)", lambda: page(state, alpha, pins, rows), name)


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

    _download("Save the analysis", saved, _file_name(workspace, "analysis.simconf"))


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
        _download("Download the query", lambda: query, _file_name(workspace, "rule.sql"))


def offer_deletion(workspace: Workspace) -> None:
    with st.expander("Where your data is kept"):
        st.text(
            f"Your last analysis, with its data, is saved in {autosave.home()} on the machine that "
            "runs simconf. An analysis of later rows stays until you delete it or replace it. Any "
            f"other may be deleted once it has gone unused for {autosave.DAYS_KEPT} days. Nothing "
            "is sent anywhere else. This page's address opens it again, so share the address only "
            "with people who may see the data."
        )
        with st.popover("Delete my data"):
            st.write("This deletes the table, the analysis and its autosave. It cannot be undone.")
            if st.button("Delete for good", type="primary"):
                workspace.delete()
                navigation.go("data")


def _in_a_name(alpha: Alpha) -> str:
    return "by-group" if isinstance(alpha, Mapping) else f"{alpha:g}"


def _file_name(workspace: Workspace, suffix: str) -> str:
    stem = PurePath(workspace.analysed.name if workspace.analysed else "").stem.removesuffix(
        "-analysis"
    )
    return (
        "".join(sign if sign.isalnum() or sign in "-_" else "-" for sign in stem[:60])
        + f"-{suffix}"
    )
