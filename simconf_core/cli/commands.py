"""Results go to stdout, and notes and progress to stderr. Bad input exits 2 with one line."""

import argparse
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Sequence

from simconf_core.analysis import RECALIBRATED, analyze, fitted_state, load, state_of
from simconf_core.bands.alphas import checked_alpha
from simconf_core.cli.arguments import parse
from simconf_core.cli.choosing import choices, choose, coverage
from simconf_core.cli.console import check_outputs, progress_bar, say, tell, told_warnings
from simconf_core.cli.flag_values import (
    pins_from,
    plan_from,
    reading_options,
    saved_alpha,
    with_group_alphas,
)
from simconf_core.cli.following import check, undo, update
from simconf_core.cli.looking import case, review
from simconf_core.cli.results import check_has_rows, check_results, hand_over
from simconf_core.errors import InputError, counted
from simconf_core.export.apply import apply_to_file
from simconf_core.export.writers import format_of
from simconf_core.guarantees.base import alpha_text, with_pins
from simconf_core.planning import prepare
from simconf_core.tables import read_table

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
        commands |= {"coverage": coverage, "choices": choices, "choose": choose}
        commands |= {"review": review, "case": case}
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
    check_results(given, [given.data, given.labels])
    table = read_table(given.data, labels=given.labels, **reading_options(given))
    plan = plan_from(given, list(table.frame.columns))
    pins = pins_from(given, plan.alpha_range)
    if given.alpha is not None:
        checked_alpha(given.alpha, plan.alpha_range)
    if given.out:
        check_has_rows(given, prepare(table.frame, plan))
    analysis = analyze(table.frame, plan, progress=progress_bar(in_logs=False))
    with told_warnings():
        alpha = analysis.alpha_for_size(given.max_size) if given.alpha is None else given.alpha
    hand_over(given, analysis, with_group_alphas(given, analysis, alpha), pins, table.notes)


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
    alphas = with_pins(alpha, pins)
    notes += [note for own in alphas for note in state.shortfall(own)]
    files, reading, bar = (given.new, given.out), reading_options(given), progress_bar(in_logs=True)
    rows = apply_to_file(analysis, *files, alpha, reading, bar, notes.append, given.details, pins)
    for note in notes:
        tell(note)
    listed = ", ".join(map(alpha_text, alphas))
    written = f"{state.guarantee.RESULTS} of {counted(rows, 'row')}"
    say(f"Wrote the {written} to {given.out}, at alpha = {listed}.")
    for own in alphas:
        say(state.sentence(own))
