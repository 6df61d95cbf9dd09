"""What `run` and `choose` hand over: the sets, the certificate and the saved analysis."""

import argparse
from collections.abc import Sequence
from dataclasses import replace

from simconf_core.analysis import Analysis, state_of
from simconf_core.cli.console import check_outputs, say, tell
from simconf_core.errors import InputError, counted
from simconf_core.export.batches import own_batches
from simconf_core.export.report import certificate_json, report
from simconf_core.export.writers import format_of, write_tables
from simconf_core.files import atomic_write
from simconf_core.guarantees.base import Alpha, with_pins
from simconf_core.planning import Role, Setup
from simconf_core.storage.rowless import what_is_kept
from simconf_core.views.explorer import page


def check_results(given: argparse.Namespace, inputs: list[str | None]) -> None:
    """Before any slow work."""
    check_outputs(inputs, [given.out, given.save, given.report, given.explorer])
    if given.explorer_rows and not given.explorer:
        raise InputError("--explorer-rows needs --explorer FILE.")
    if given.no_rows and not given.save:
        raise InputError("--no-rows needs --save FILE.")
    if given.out:
        format_of(given.out)


def check_has_rows(given: argparse.Namespace, setup: Setup) -> None:
    if not setup.count(Role[given.rows.upper()]):
        raise InputError(f"There are no {given.rows} rows to write. Change --rows or --split.")


def hand_over(
    given: argparse.Namespace,
    analysis: Analysis,
    alpha: Alpha,
    pins: tuple[float, ...],
    said: Sequence[str] = (),
) -> None:
    facts, state = analysis.certificate(alpha), state_of(analysis)
    notes = [*said, *facts["warnings"]]
    notes += [note for own in with_pins(alpha, pins) for note in state.shortfall(own)]
    if given.out:
        batches = own_batches(analysis)
        batch = replace(batches[given.rows], details=given.details, pins=pins)
        with atomic_write(given.out) as file:
            write_tables([batch.table(alpha)], file, format_of(given.out))
        notes += [*batch.cautions(alpha), *batch.renaming_notes(alpha)]
        rows = counted(len(batch.rows), f"{given.rows} row")
        notes.append(f"Wrote the {state.guarantee.RESULTS} of {rows} to {given.out}.")
        if given.rows == "test" and "unlabelled" in batches:
            notes.append("For the rows whose target is empty, add --rows unlabelled.")
    if given.report:
        source = given.data if given.command == "run" else given.saved
        with atomic_write(given.report) as file:
            # A file's name need not be valid Unicode.
            file.write(report(analysis, alpha, source=source, notes=said).encode(errors="replace"))
    if given.explorer:
        with atomic_write(given.explorer) as file:
            file.write(page(state, alpha, pins, given.explorer_rows).encode())
    if given.save:
        analysis.save(given.save, alpha=alpha, pins=pins or analysis.pins, rows=not given.no_rows)
        holds = what_is_kept(state_of(analysis)) if given.no_rows else "It holds your data."
        notes.append(f"Saved the analysis to {given.save}. {holds}")
    say(certificate_json(facts))
    for note in dict.fromkeys([*notes, facts["guarantee"]]):
        tell(note)
