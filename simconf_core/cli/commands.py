"""Results go to stdout, and notes and progress to stderr. Bad input exits 2 with one line."""

import argparse
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace

from simconf_core.analysis import RECALIBRATED, analyze, fitted_state, load, state_of
from simconf_core.bands.alphas import checked_alpha
from simconf_core.cli.arguments import (
    parse,
    pins_from,
    plan_from,
    reading_options,
    saved_alpha,
)
from simconf_core.cli.console import check_outputs, progress_bar, say, tell, told_warnings
from simconf_core.cli.following import check, undo, update
from simconf_core.errors import InputError, counted
from simconf_core.export.apply import apply_to_file
from simconf_core.export.batches import own_batches
from simconf_core.export.report import certificate_json, report
from simconf_core.export.writers import format_of, write_tables
from simconf_core.files import atomic_write
from simconf_core.planning import Role, prepare
from simconf_core.storage.rowless import what_is_kept
from simconf_core.tables import read_table
from simconf_core.views.explorer import page

FAULT = 3


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8")  # α is not in the Windows code pages.
    given = argparse.Namespace(command=None)
    try:
        given = parse(sys.argv[1:] if arguments is None else arguments)
        if given.command is None:
            from simconf_core.ui.launch import serve

            serve(
                given.host,
                given.port,
                open_browser=not given.no_browser,
                allowed_hosts=given.allow_host,
                file=given.file,
            )
            return 0
        if threading.current_thread() is threading.main_thread():
            # A scheduler's stop then unwinds like Ctrl-C, and removes half-written output.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        commands: dict[str, Callable[[argparse.Namespace], int | None]]
        commands = {"run": _run, "apply": _apply, "check": check, "update": update, "undo": undo}
        return commands[given.command](given) or 0
    except InputError as error:
        tell(f"simconf: {error}")
        return 2
    except Exception:
        if given.command != "check":
            raise
        traceback.print_exc()
        return FAULT  # Python's own 1 would pass for an alarm.
    except KeyboardInterrupt:
        tell("simconf: stopped.")
        return 130


def _run(given: argparse.Namespace) -> None:
    check_outputs([given.data, given.labels], [given.out, given.save, given.report, given.explorer])
    if given.explorer_rows and not given.explorer:
        raise InputError("--explorer-rows needs --explorer FILE.")
    if given.no_rows and not given.save:
        raise InputError("--no-rows needs --save FILE.")
    ending = given.out and format_of(given.out)
    table = read_table(given.data, labels=given.labels, **reading_options(given))
    plan = plan_from(given, list(table.frame.columns))
    pins = pins_from(given, plan.alpha_range)
    if given.alpha is not None:
        checked_alpha(given.alpha, plan.alpha_range)
    if given.out and not prepare(table.frame, plan).count(Role[given.rows.upper()]):
        raise InputError(f"There are no {given.rows} rows to write. Change --rows or --split.")
    analysis = analyze(table.frame, plan, progress=progress_bar(in_logs=False))
    with told_warnings():
        alpha = analysis.alpha_for_size(given.max_size) if given.alpha is None else given.alpha
    facts, state = analysis.certificate(alpha), state_of(analysis)
    notes = [*table.notes, *facts["warnings"]]
    notes += [note for pin in pins for note in state.guarantee.shortfall(pin)]
    if given.out:
        batches = own_batches(analysis)
        batch = replace(batches[given.rows], details=given.details, pins=pins)
        with atomic_write(given.out) as file:
            write_tables([batch.table(facts["alpha"])], file, ending)
        notes += [*batch.cautions(), *batch.renaming_notes(alpha)]
        notes.append(
            f"Wrote the sets of {counted(len(batch.rows), f'{given.rows} row')} to {given.out}."
        )
        if given.rows == "test" and "unlabelled" in batches:
            notes.append("For the rows whose target is empty, add --rows unlabelled.")
    if given.report:
        with atomic_write(given.report) as file:
            file.write(report(analysis, alpha).encode())
    if given.explorer:
        with atomic_write(given.explorer) as file:
            file.write(page(state, alpha, pins, given.explorer_rows).encode())
    if given.save:
        analysis.save(given.save, alpha=alpha, pins=pins, rows=not given.no_rows)
        holds = what_is_kept(state_of(analysis)) if given.no_rows else "It holds your data."
        notes.append(f"Saved the analysis to {given.save}. {holds}")
    say(certificate_json(facts))
    for note in dict.fromkeys([*notes, facts["guarantee"]]):
        tell(note)


def _apply(given: argparse.Namespace) -> None:
    check_outputs([given.saved, given.new], [given.out])
    format_of(given.out)
    analysis = load(given.saved)
    alpha = saved_alpha(given, analysis)
    pins = analysis.pins if given.pins == [] else pins_from(given, analysis.plan.alpha_range)
    if given.pins is not None and not pins:
        raise InputError("No pins were saved with this analysis. Give some, as in --pins 0.05 0.2.")
    saved, state = state_of(analysis), fitted_state(analysis, progress_bar(in_logs=False))
    notes = [] if state.guarantee is saved.guarantee else [RECALIBRATED]
    alphas = sorted({alpha, *pins})
    notes += [note for own in alphas for note in state.guarantee.shortfall(own)]
    files, reading, bar = (given.new, given.out), reading_options(given), progress_bar(in_logs=True)
    rows = apply_to_file(analysis, *files, alpha, reading, bar, notes.append, given.details, pins)
    for note in notes:
        tell(note)
    listed = ", ".join(f"{own:g}" for own in alphas)
    say(f"Wrote the sets of {counted(rows, 'row')} to {given.out}, at alpha = {listed}.")
    for own in alphas:
        say(state.sentence(own))
