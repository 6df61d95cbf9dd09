"""A large xlsx file is written before its download, which Streamlit gives up on after 180 s."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import streamlit as st

from simconf_core.export.writers import xlsx_bytes
from simconf_core.progress import Progress
from simconf_core.ui import text
from simconf_core.ui.state.job import Cancelled, Job
from simconf_core.ui.state.workspace import Workspace

# A few seconds' work, which leaves room for a slow or crowded machine.
QUICK_CELLS = 300_000
_BYTES_AS_SLOW_AS_A_CELL = 200
_CELLS_A_STEP = 20_000
_FAULT = "The Excel file could not be written. Choose CSV or Parquet."


class _Writing:
    def __init__(self, workspace: Workspace, key: tuple[Any, ...], table: pa.Table) -> None:
        self.key, self.file = key, b""

        def parts(progress: Progress) -> Iterator[pa.Table]:
            step = max(_CELLS_A_STEP // table.num_columns, 1)
            for start in range(0, len(table), step):
                if workspace.deleted:
                    raise Cancelled
                progress(0.9 * start / len(table), f"Writing row {start + 1:,} of {len(table):,}")
                yield table.slice(start, step)
            progress(0.9, "Packing the file")

        def work(progress: Progress) -> None:
            self.file = xlsx_bytes(parts(progress))

        self.job = Job(work, _FAULT)


def is_slow(table: pa.Table) -> bool:
    return len(table) * table.num_columns + table.nbytes / _BYTES_AS_SLOW_AS_A_CELL > QUICK_CELLS


def prepared(workspace: Workspace, key: tuple[Any, ...], table: pa.Table) -> bytes | None:
    """The file for this key, or else a button that starts it. The work outlasts a reload."""
    latest: list[_Writing] = workspace.remember("workbook", None, list)

    def stop() -> None:
        if latest:
            latest.pop().job.cancel()

    if latest and latest[0].key != key:
        stop()
    if latest:
        writing = latest[0]
        job = writing.job
        if not job.wait(0):
            bar = st.progress(job.share, job.doing + "…", width=320)
            st.button("Cancel", on_click=stop)
            while not job.wait(0.25) and writing in latest:
                bar.progress(job.share, job.doing + "…", width=320)
            st.rerun()
        if writing.file:
            return writing.file
        text.notice(job.error or _FAULT, "error")
    if st.button("Prepare the Excel file", type="primary"):
        stop()
        latest.append(_Writing(workspace, key, table))
        st.rerun()
    st.caption("An Excel file this large can take minutes. CSV and Parquet are ready at once.")
    return None
