"""The Export page's main download: the rows with their sets, answers or flags."""

import codecs
import io
from collections.abc import Callable

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from simconf_core.analysis import RECALIBRATED, Analysis
from simconf_core.errors import InputError, counted
from simconf_core.export.batches import Batch
from simconf_core.export.report import bundle
from simconf_core.export.writers import check_xlsx, sets_as_text, write_tables, xlsx_bytes
from simconf_core.guarantees.base import Alpha, with_pins
from simconf_core.ui import text
from simconf_core.ui.export.columns import choose_columns
from simconf_core.ui.export.files import alpha_in_a_name, download, file_name
from simconf_core.ui.export.other_files import report_maker
from simconf_core.ui.export.slow_files import is_slow, prepared
from simconf_core.ui.state.workspace import Workspace

_FORMAT_TITLES = {
    "csv": "CSV",
    "marked csv": "CSV for Excel",
    "parquet": "Parquet",
    "xlsx": "Excel",
}


def offer_results(
    workspace: Workspace,
    analysis: Analysis,
    batch: Batch,
    cautions: DeltaGenerator,
    main_button: DeltaGenerator,
) -> None:
    """The cautions and the button stand above the options that they depend on."""
    alpha, preview = workspace.asked, st.container()
    options = st.expander("Format and columns: Excel, Parquet, a zip")
    try:
        with options:
            chosen = _choose_format()
            batch = choose_columns(workspace, analysis, batch, cautions)
        with cautions:
            _show_cautions(analysis, batch, alpha)
        with preview:
            _show_head(batch, alpha)
        with main_button:
            make = _file_maker(workspace, batch, alpha, chosen)
    except InputError as error:
        with cautions:
            text.notice(str(error), "error")
        return
    if not make:
        return
    results, page = batch.state.guarantee.RESULTS, report_maker(workspace, analysis)
    alphas = "-".join(map(alpha_in_a_name, with_pins(alpha, batch.pins)))
    stem = file_name(workspace, f"{batch.name}-{results}-alpha-{alphas}")
    name = f"{stem}.{chosen.removeprefix('marked ')}"
    with main_button:
        download(f"Download the {results} ({_FORMAT_TITLES[chosen]})", make, name, type="primary")
    with options:
        download(
            f"The {results}, report and certificate, as a zip",
            lambda: bundle(analysis, alpha, name, make(), page()),
            f"{stem}.zip",
        )


def _choose_format() -> str:
    return st.segmented_control(
        "Format",
        list(_FORMAT_TITLES),
        default="csv",
        required=True,
        format_func=_FORMAT_TITLES.__getitem__,
        help="Excel garbles letters such as é in a plain CSV: choose CSV for Excel.",
        **text.kept("format"),
    )


def _show_cautions(analysis: Analysis, batch: Batch, alpha: Alpha) -> None:
    for caution in (
        *([RECALIBRATED] if RECALIBRATED in analysis.warnings else []),
        *(c for own in with_pins(alpha, batch.pins) for c in batch.state.shortfall(own)),
        *batch.cautions(alpha),
        *batch.renaming_notes(alpha),
    ):
        text.notice(caution, "warning")


def _show_head(batch: Batch, alpha: Alpha) -> None:
    head = sets_as_text(batch.head(text.PREVIEW_ROWS).table(alpha)).to_pandas()
    own = len(batch.rows.columns)
    target = [name for name in head.columns[:own] if name == batch.state.plan.target]
    text.preview(
        head[list(dict.fromkeys([*target, *head.columns[own:], *head.columns[:own]]))], height=250
    )
    st.caption(
        f"{counted(len(batch.rows), 'row')}. In the file, your own columns come first, as they "
        "were read."
    )


def _file_maker(
    workspace: Workspace, batch: Batch, alpha: Alpha, chosen: str
) -> Callable[[], bytes] | None:
    """None while a workbook is not ready."""
    if chosen == "xlsx":
        ready = _workbook(workspace, batch, alpha)
        return (lambda: ready) if ready else None

    def make() -> bytes:
        file = io.BytesIO()
        if chosen == "marked csv":
            file.write(codecs.BOM_UTF8)
        write_tables([batch.table(alpha)], file, chosen.removeprefix("marked "))
        return file.getvalue()

    return make


def _workbook(workspace: Workspace, batch: Batch, alpha: Alpha) -> bytes | None:
    """It needs the disk, so it is written before the click, while the page can say what failed."""
    check_xlsx(table := batch.table(alpha))
    if is_slow(table):
        return prepared(workspace, (batch, alpha), table)
    with st.spinner("Writing the Excel file"):
        return workspace.remember("small workbook", (batch, alpha), lambda: xlsx_bytes([table]))
