"""The commands that follow a saved analysis as the truth of new rows becomes known."""

import argparse
import math

import pandas as pd

from simconf_core.analysis import Analysis, load
from simconf_core.analysis.sentences import guarantee
from simconf_core.analysis.updating import check_can_update
from simconf_core.cli.arguments import reading_options, saved_alpha
from simconf_core.cli.console import check_outputs, in_turn, progress_bar, say, tell, told_warnings
from simconf_core.errors import counted
from simconf_core.export.report import certificate_json
from simconf_core.planning.split import usual_alpha
from simconf_core.tables import read_table
from simconf_core.tables.alike import read_alike

ALARM = 1


def check(given: argparse.Namespace) -> int:
    analysis = load(given.saved)
    alpha, rows = saved_alpha(given, analysis), _labelled(given, analysis)
    result = analysis.fitted(progress_bar(in_logs=False)).check(rows, alpha)
    facts = {name: getattr(result, name) for name in ("alarm", "row", "moved", "message")}
    coverage = None if math.isnan(result.coverage) else result.coverage
    say(certificate_json({"alpha": alpha, "coverage": coverage, **facts}))
    tell(result.message)
    return ALARM if result.alarm else 0


def update(given: argparse.Namespace) -> None:
    check_outputs([given.labelled], [given.save])  # It may take the place of SAVED.
    with in_turn(given.save) as file:
        analysis = load(given.saved)
        check_can_update(analysis, given.refit)
        with told_warnings():
            later = analysis.update(rows := _labelled(given, analysis), given.refit)
        later.save(file)
    refit = ", and fitted the model again" if given.refit else ""
    # First, as it is true even if the certificate cannot be written.
    tell(f"Updated with {counted(len(rows), 'row')}{refit}. Saved the analysis to {given.save}.")
    alpha = later.alpha or usual_alpha(later.plan)
    say(certificate_json(later.certificate(alpha)))
    for note in (*later.rule.cautions(later), guarantee(later, alpha)):
        tell(note)


def _labelled(given: argparse.Namespace, analysis: Analysis) -> pd.DataFrame:
    table = read_alike(
        analysis.setup.frame, lambda own: read_table(given.labelled, **own), reading_options(given)
    )
    for note in table.notes:
        tell(note)
    return table.frame
