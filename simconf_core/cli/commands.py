"""Results go to stdout, and notes and progress to stderr. Bad input exits 2 with one line."""

import argparse
import signal
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from simconf_core.analysis import analyze, load, record_of, scorer_of
from simconf_core.analysis.analysis import RECALIBRATED
from simconf_core.analysis.cautions import too_few_rows
from simconf_core.analysis.certificate import guarantee
from simconf_core.bands.alphas import checked_alpha
from simconf_core.cli.arguments import parser, plan_from, reading_options
from simconf_core.errors import InputError, counted
from simconf_core.export.apply import apply_to_file
from simconf_core.export.report import certificate_json, report
from simconf_core.export.sets import own_batches
from simconf_core.export.writers import format_of, write_tables
from simconf_core.files import atomic_write, same_file
from simconf_core.planning import prepare
from simconf_core.planning.split import Role
from simconf_core.tables import read_table


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8")  # α is not in the Windows code pages.
    try:
        given = parser().parse_args(arguments)
        if given.command is None:
            from simconf_core.ui.launch import serve

            serve(
                given.host,
                given.port,
                open_browser=not given.no_browser,
                allowed_hosts=given.allow_host,
            )
            return 0
        if threading.current_thread() is threading.main_thread():
            # A scheduler's stop then unwinds like Ctrl-C, and removes half-written output.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
        {"run": _run, "apply": _apply}[given.command](given)
    except InputError as error:
        _tell(f"simconf: {error}")
        return 2
    except KeyboardInterrupt:
        _tell("simconf: stopped.")
        return 130
    return 0


def _run(given: argparse.Namespace) -> None:
    _check_outputs([given.data, given.labels], [given.out, given.save, given.report])
    ending = given.out and format_of(given.out)
    table = read_table(given.data, labels=given.labels, **reading_options(given))
    plan = plan_from(given, list(table.frame.columns))
    if given.alpha is not None:
        checked_alpha(given.alpha, plan.alpha_range)
    if given.out and not prepare(table.frame, plan).count(Role[given.rows.upper()]):
        raise InputError(f"There are no {given.rows} rows to write. Change --rows or --split.")
    analysis = analyze(table.frame, plan, progress=_Progress(in_logs=False))
    alpha = analysis.alpha_for_size(given.max_size) if given.alpha is None else given.alpha
    facts = analysis.certificate(alpha)
    notes = [*table.notes, *facts["warnings"]]
    if given.out:
        batches = own_batches(analysis)
        batch = batches[given.rows]
        with atomic_write(given.out) as file:
            write_tables([batch.table(facts["alpha"])], file, ending)
        notes += batch.cautions(alpha)
        notes.append(
            f"Wrote the sets of {counted(len(batch.rows), f'{given.rows} row')} to {given.out}."
        )
        if given.rows == "test" and "unlabelled" in batches:
            notes.append("For the rows whose target is empty, add --rows unlabelled.")
    if given.report:
        with atomic_write(given.report) as file:
            file.write(report(analysis, alpha).encode())
    if given.save:
        analysis.save(given.save, alpha=alpha)
        notes.append(f"Saved the analysis to {given.save}. It holds your data.")
    print(certificate_json(facts), flush=True)
    for note in dict.fromkeys([*notes, facts["guarantee"]]):
        _tell(note)


def _apply(given: argparse.Namespace) -> None:
    _check_outputs([given.saved, given.new], [given.out])
    format_of(given.out)
    analysis = load(given.saved)
    alpha = analysis.alpha if given.alpha is None else given.alpha
    if alpha is None:
        raise InputError("No alpha was saved with this analysis. Give one with --alpha.")
    alpha, saved = checked_alpha(alpha, analysis.plan.alpha_range), record_of(analysis)
    scorer_of(analysis, _Progress(in_logs=False))
    notes = [] if record_of(analysis) is saved else [RECALIBRATED]
    notes += too_few_rows(record_of(analysis), alpha)
    reading = {"missing": saved.setup.frame.attrs.get("missing", ()), **reading_options(given)}
    rows = apply_to_file(
        analysis, given.new, given.out, alpha, reading, _Progress(in_logs=True), notes.append
    )
    for note in notes:
        _tell(note)
    print(f"Wrote the sets of {counted(rows, 'row')} to {given.out}, at alpha = {alpha:g}.")
    print(guarantee(record_of(analysis), alpha, analysis.attempts))


def _check_outputs(inputs: list[str | None], outputs: list[str | None]) -> None:
    """Before any slow work, and so that no output replaces an input."""
    taken = [Path(name).expanduser().resolve() for name in inputs if name]
    for name in filter(None, outputs):
        path = Path(name).expanduser().resolve()
        if not path.parent.is_dir():
            raise InputError(f"There is no folder for {name!r}. Create it, or choose another.")
        if any(same_file(path, other) for other in taken):
            raise InputError(
                f"{name!r} is named twice, and would be overwritten. Choose another name."
            )
        taken.append(path)


def _tell(note: str) -> None:
    line = "".join(sign if sign.isprintable() else " " for sign in note)
    print(("\r\033[K" if sys.stderr.isatty() else "") + line, file=sys.stderr)


class _Progress:
    """One line that is redrawn on a terminal. With `in_logs`, a line each tenth elsewhere."""

    def __init__(self, in_logs: bool) -> None:
        self.in_logs, self.tenths = in_logs, 0

    def __call__(self, share: float, doing: str) -> None:
        if sys.stderr.isatty():
            line = f"{share:4.0%} {doing}"[:78] if share < 1 else ""
            print(f"\r\033[K{line}", end="", file=sys.stderr, flush=True)
        elif self.in_logs and int(share * 10) > self.tenths:
            self.tenths = int(share * 10)
            _tell(f"{share:.0%} {doing}")
