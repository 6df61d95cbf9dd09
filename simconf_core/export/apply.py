"""Give sets to a file of any size, a batch at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import pyarrow as pa

from simconf_core.analysis import Analysis, fitted_state, state_of
from simconf_core.analysis.checks.flag_rate import FlagRate
from simconf_core.export.batches import new_batch
from simconf_core.export.writers import format_of, write_tables
from simconf_core.files import atomic_write
from simconf_core.frames.differences import Differences
from simconf_core.guarantees.base import Alpha, with_pins
from simconf_core.progress import Progress
from simconf_core.tables import read_batches

BATCH_CELLS = 1_500_000
MOST_CAUTIONS = 10


def apply_to_file(
    analysis: Analysis,
    source: str,
    out: str,
    alpha: Alpha,
    reading: dict[str, Any],
    progress: Progress,
    tell: Callable[[str], None],
    details: bool = False,
    pins: tuple[float, ...] = (),
) -> int:
    """Write `out` whole or not at all, and return the number of rows."""
    ending, setup, like = (
        format_of(out),
        state_of(analysis).setup,
        state_of(analysis).schema.reading,
    )
    batch_rows = max(BATCH_CELLS // (len(setup.frame.columns) + len(setup.labels)), 100)
    written = 0
    told: set[str] = set()
    differences = Differences()
    # Over the whole file, as one batch of a sorted file is not like the rest.
    rates = [FlagRate(fitted_state(analysis), own) for own in with_pins(alpha, pins)]

    def tables() -> Iterator[pa.Table]:
        nonlocal written
        progress(0, "Checking the file")
        for rows, share in read_batches(source, like, batch_rows=batch_rows, tell=tell, **reading):
            batch = replace(new_batch(analysis, rows), details=details, pins=pins)
            differences.add(batch.differences)
            for rate in rates:
                rate.add(batch.aligned, batch.sets)
            for caution in (*batch.row_cautions(), *batch.shifts, *batch.renaming_notes(alpha)):
                # Counts of odd rows differ in every batch, and must not crowd out a shift.
                if caution not in told and (len(told) < MOST_CAUTIONS or caution in batch.shifts):
                    told.add(caution)
                    tell(
                        caution
                        if share == 1 and not written
                        else f"From row {written + 1:,}: {caution}"
                    )
            yield batch.table(alpha)
            written += len(rows)
            progress(share, f"{written:,} rows")

    with atomic_write(out) as file:
        write_tables(tables(), file, ending)
    for sentence in (*differences.sentences(), *(own for rate in rates for own in rate.cautions())):
        tell(sentence)
    return written
