"""The commands that ask a saved analysis who is missed, and switch it to another choice."""

import argparse

import pandas as pd

from simconf_core.analysis import load, state_of
from simconf_core.analysis.certificate import strict_json
from simconf_core.cli.console import say, tell
from simconf_core.cli.flag_values import pins_from, saved_alpha
from simconf_core.cli.results import check_has_rows, check_results, hand_over
from simconf_core.export.report import certificate_json


def coverage(given: argparse.Namespace) -> None:
    analysis = load(given.saved)
    alpha = saved_alpha(given, analysis)
    if given.by is not None:
        _say_rows(analysis.coverage_by(given.by, alpha))
        return
    _say_rows(weak := analysis.weak_groups(alpha))
    if weak.empty:
        tell("No group of test rows falls clearly short.")


def choices(given: argparse.Namespace) -> None:
    _say_rows(load(given.saved).choices())


def choose(given: argparse.Namespace) -> None:
    check_results(given, [given.saved])
    names = ("by", "goal", "positive", "predictions", "prevalence")
    asked = {name: value for name in names if (value := getattr(given, name)) is not None}
    if given.on_average:
        asked["by"] = None
    if given.table_prevalence:
        asked["prevalence"] = None
    analysis = load(given.saved).choose(**asked)
    if given.out:
        check_has_rows(given, state_of(analysis).setup)
    pins = pins_from(given, analysis.plan.alpha_range)
    hand_over(given, analysis, saved_alpha(given, analysis), pins)


def _say_rows(table: pd.DataFrame) -> None:
    say(certificate_json(strict_json(table.to_dict("records"))))
