"""The commands that follow a saved analysis as the truth of new rows becomes known."""

import argparse
import math

import pandas as pd

from simconf_core.analysis import Analysis, fitted_state, load, state_of, updated
from simconf_core.analysis.updating import check_can_update
from simconf_core.cli.console import check_outputs, in_turn, progress_bar, say, tell
from simconf_core.cli.flag_values import reading_options, saved_alpha
from simconf_core.errors import counted
from simconf_core.export.report import certificate_json
from simconf_core.planning.split import usual_alpha

ALARM = 1


def check(given: argparse.Namespace) -> int:
    analysis = load(given.saved)
    alpha, rows = saved_alpha(given, analysis), _labelled(given, analysis)
    fitted_state(analysis, progress_bar(in_logs=False))
    result = analysis.check(rows, alpha, representative=given.representative)
    facts = {name: getattr(result, name) for name in ("alarm", "row", "moved", "message")}
    coverage = None if math.isnan(result.coverage) else result.coverage
    say(certificate_json({"alpha": alpha, "coverage": coverage, **facts}))
    tell(result.message)
    return ALARM if result.alarm else 0


def update(given: argparse.Namespace) -> None:
    check_outputs([given.labelled], [given.save])  # It may take the place of SAVED.
    with in_turn(given.save) as file:
        analysis = load(given.saved)
        check_can_update(state_of(analysis), given.refit)
        rows = _labelled(given, analysis)
        later, cautions = updated(analysis, rows, given.refit, given.allow_gap, given.only_new)
        later.save(file)
    refit = ", and fitted the model again" if given.refit else ""
    taken = counted(len(state_of(later).batches[-1].rows), "new row" if given.only_new else "row")
    _report(later, [*cautions, f"Updated with {taken}{refit}."], given.save)


def undo(given: argparse.Namespace) -> None:
    check_outputs([], [given.save])
    with in_turn(given.save) as file:
        earlier = load(given.saved).undo()
        earlier.save(file)
    _report(earlier, ["Undid the last update."], given.save)


def _report(analysis: Analysis, notes: list[str], path: str) -> None:
    # These come first, as they are true even if the certificate cannot be written.
    for note in (*notes[:-1], f"{notes[-1]} Saved the analysis to {path}."):
        tell(note)
    alpha = analysis.alpha or usual_alpha(analysis.plan)
    say(certificate_json(facts := analysis.certificate(alpha)))
    for note in (*state_of(analysis).guarantee.cautions(), facts["guarantee"]):
        tell(note)


def _labelled(given: argparse.Namespace, analysis: Analysis) -> pd.DataFrame:
    table = analysis.read_table(given.labelled, **reading_options(given))
    for note in table.notes:
        tell(note)
    return table.frame
