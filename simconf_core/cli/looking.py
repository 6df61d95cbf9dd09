"""The commands that look at single rows: what became of each, and one case."""

import argparse
from dataclasses import replace

import numpy as np

from simconf_core.analysis import RECALIBRATED, Analysis, fitted_state, load, state_of
from simconf_core.analysis.groups import check_has_test_rows
from simconf_core.analysis.review import NOT_GUARANTEED, Review
from simconf_core.cli.console import check_outputs, progress_bar, say, tell
from simconf_core.cli.flag_values import reading_options, saved_alpha
from simconf_core.errors import InputError, counted
from simconf_core.export.batches import Batch, new_batch, own_batches
from simconf_core.export.report import certificate_json
from simconf_core.export.writers import format_of, write_tables
from simconf_core.files import atomic_write


def review(given: argparse.Namespace) -> None:
    check_outputs([given.saved, given.new], [given.out])
    ending, analysis = format_of(given.out), load(given.saved)
    alpha, batch = saved_alpha(given, analysis), _batch(given, analysis)
    table = replace(batch, reviewed=True).table(alpha)
    if given.only:
        table = table.take(np.flatnonzero(getattr(Review(batch, alpha), given.only)))
    with atomic_write(given.out) as file:
        write_tables([table], file, ending)
    for note in (*batch.state.shortfall(alpha), *batch.cautions(alpha), NOT_GUARANTEED):
        tell(note)
    say(f"Wrote {len(table):,} of {counted(len(batch.rows), f'{batch.name} row')} to {given.out}.")


def _batch(given: argparse.Namespace, analysis: Analysis) -> Batch:
    if given.new is None:
        check_has_test_rows(state_of(analysis))
        return own_batches(analysis)["test"]
    table, saved = analysis.read_table(given.new, **reading_options(given)), state_of(analysis)
    is_same = fitted_state(analysis, progress_bar(in_logs=False)).guarantee is saved.guarantee
    for note in (*table.notes, *([] if is_same else [RECALIBRATED])):
        tell(note)
    return new_batch(analysis, table.frame)


def case(given: argparse.Namespace) -> None:
    analysis, values = load(given.saved), {}
    for word in given.values:
        # A column's own name may hold the sign too.
        known = (name for name in state_of(analysis).setup.frame if word.startswith(f"{name}="))
        if "=" not in word:
            raise InputError(f"A case takes pairs such as tenure=3; got {word!r}.")
        name = max(known, key=len, default=word.partition("=")[0])
        values[name] = word[len(name) + 1 :]
    say(certificate_json(facts := analysis.case(saved_alpha(given, analysis), values)))
    for note in (*facts["warnings"], facts["scope"]):
        tell(note)
