"""The commands and their flags. It imports neither NumPy nor pandas, so --help is quick."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from simconf_core.errors import InputError
from simconf_core.options import (
    BAND_NAMES,
    EFFORTS,
    GOALS,
    NAMED_MODELS,
    NAMED_TASKS,
    PREDICTION,
    SCORES,
    SIDES,
    WIDTHS,
)
from simconf_core.version import __version__


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-[\d.]|-inf")  # As in --bounds -5,5.

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def parse(words: Sequence[str]) -> argparse.Namespace:
    """`simconf FILE` has a file where a command would stand, which argparse cannot express."""
    top = parser()
    dashboard = _Parser(prog="simconf", add_help=False)
    _add_serving(dashboard)
    dashboard.add_argument("file", nargs="?")
    file = dashboard.parse_known_args(words)[0].file
    # A bare word that names no file is more likely a mistyped command.
    names_file = file and file not in top.get_default("commands") and _is_path(file)
    if names_file and not {"-h", "--help", "--version"} & set(words):
        return dashboard.parse_args(words, argparse.Namespace(command=None))
    return top.parse_args(words, argparse.Namespace(file=None))


def _is_path(word: str) -> bool:
    return not word.isalpha() or Path(word).is_file()


def _add_serving(top: argparse.ArgumentParser) -> None:
    top.add_argument("--port", type=int, help="default: 8501, or the next that is free")
    top.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    top.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="answer to this host name as well as to localhost; may be repeated",
    )
    top.add_argument("--no-browser", action="store_true", help="do not open a browser")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="simconf",
        description="Prediction sets whose guarantee holds for every alpha at once. With no "
        "command, it opens the dashboard. 'simconf FILE' opens it on a table or a saved analysis.",
    )
    top.add_argument("--version", action="version", version=f"simconf {__version__}")
    _add_serving(top)
    commands = top.add_subparsers(dest="command", metavar="COMMAND")
    top.set_defaults(commands=commands.choices)

    run = commands.add_parser("run", help="calibrate on a table, and print the certificate")
    run.add_argument(
        "data", metavar="DATA", help="a table, such as a CSV, Excel, Parquet or SPSS file"
    )
    choice = run.add_mutually_exclusive_group(required=True)
    choice.add_argument(
        "--alpha", type=float, metavar="A", help="the share of rows allowed to miss"
    )
    choice.add_argument(
        "--max-size", type=float, metavar="S", help="take the smallest alpha with this mean size"
    )
    _add_results(run)
    _add_plan(run.add_argument_group("the plan"))
    _add_reading(run).add_argument(
        "--labels", metavar="FILE", help="a .npy of labels, for a .npy of probabilities"
    )

    _add_choosing(commands)
    _add_looking(commands)

    apply = commands.add_parser("apply", help="give sets to new rows, from a saved analysis")
    apply.add_argument("saved", metavar="SAVED", help="a saved analysis")
    apply.add_argument(
        "new", metavar="NEW", help="the new rows; CSV and Parquet may be of any size"
    )
    apply.add_argument("--alpha", type=float, metavar="A", help="default: the alpha that was saved")
    apply.add_argument("--out", required=True, metavar="FILE", help=".csv, .parquet or .xlsx")
    _add_columns(apply, "*", "more alphas to export side by side; with none, the saved pins")
    _add_group_alphas(apply)
    _add_reading(apply)

    check = commands.add_parser("check", help="test a certificate on new rows; exit 1 on an alarm")
    update = commands.add_parser("update", help="move an analysis of later rows on by one batch")
    for command in (check, update):
        command.add_argument("saved", metavar="SAVED", help="a saved analysis")
        command.add_argument("labelled", metavar="LABELLED", help="new rows, with their target")
        _add_reading(command)
    check.add_argument("--alpha", type=float, metavar="A", help="default: the alpha that was saved")
    _add_group_alphas(check)
    check.add_argument(
        "--representative",
        action="store_true",
        help="with weights: these rows come from the weighted population itself",
    )
    update.add_argument(
        "--refit", action="store_true", help="also fit the model to all rows so far"
    )
    update.add_argument(
        "--allow-gap", action="store_true", help="confirm rows that lie far after the last time"
    )
    update.add_argument(
        "--only-new",
        action="store_true",
        help="take from a grown file only the rows that the analysis has not had",
    )
    undo = commands.add_parser("undo", help="take back the last update of an analysis")
    undo.add_argument("saved", metavar="SAVED", help="a saved analysis")
    for command in (update, undo):
        command.add_argument("--save", required=True, metavar="FILE", help="it may be SAVED itself")
    return top


def _add_results(command: argparse.ArgumentParser) -> None:
    _add_group_alphas(command)
    command.add_argument("--out", metavar="FILE", help="write sets as .csv, .parquet or .xlsx")
    command.add_argument(
        "--rows",
        choices=("test", "unlabelled"),
        default="test",
        help="the rows that --out holds: the test rows (default), or those whose target is empty",
    )
    command.add_argument("--report", metavar="FILE", help="write the certificate as an HTML page")
    command.add_argument("--save", metavar="FILE", help="save the analysis, its data included")
    command.add_argument("--no-rows", action="store_true", help="save it without the table")
    command.add_argument("--explorer", metavar="FILE", help="write Explore as an offline HTML page")
    command.add_argument(
        "--explorer-rows", action="store_true", help="let that page show single rows"
    )
    _add_columns(command, "+", "more alphas, to export side by side and to save")


def _add_group_alphas(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--group-alpha",
        nargs="+",
        metavar="GROUP=A",
        help="give some of the certified groups an alpha of their own",
    )


def _add_choosing(commands: Any) -> None:
    missed = commands.add_parser("coverage", help="say who is missed, among the test rows")
    listing = commands.add_parser("choices", help="list what a saved analysis can be switched to")
    choose = commands.add_parser("choose", help="switch to another choice, at the same confidence")
    for command in (missed, listing, choose):
        command.add_argument("saved", metavar="SAVED", help="a saved analysis, with its rows")
    for command in (missed, choose):
        command.add_argument("--alpha", type=float, metavar="A", help="default: the saved alpha")
    column = f"a column, or {PREDICTION!r}"
    missed.add_argument("--by", metavar="COL", help=f"{column}; default: search for weak groups")
    _add_group_alphas(missed)
    grouping = choose.add_mutually_exclusive_group()
    grouping.add_argument("--by", metavar="COL", help=f"certify each group of {column}")
    grouping.add_argument("--on-average", action="store_true", help="certify over all rows")
    choose.add_argument("--goal", choices=GOALS)
    choose.add_argument("--positive", metavar="CLASS", help="the class to flag")
    choose.add_argument("--predictions", metavar="MODEL", help="another of the table's models")
    share = choose.add_mutually_exclusive_group()
    _add_prevalence(share)
    share.add_argument(
        "--table-prevalence", action="store_true", help="go back to the table's share of positives"
    )
    _add_results(choose)


def _add_prevalence(group: Any) -> None:
    group.add_argument(
        "--prevalence", type=float, metavar="SHARE", help="of positives where the flags are used"
    )


def _add_looking(commands: Any) -> None:
    review = commands.add_parser("review", help="write rows with their sets, and if each was held")
    case = commands.add_parser("case", help="give the set of one case, and when labels drop out")
    for command in (review, case):
        command.add_argument("saved", metavar="SAVED", help="a saved analysis")
        command.add_argument("--alpha", type=float, metavar="A", help="default: the saved alpha")
        _add_group_alphas(command)
    review.add_argument("--new", metavar="FILE", help="new rows; default: the test rows")
    review.add_argument("--only", choices=("missed", "uncertain"), help="default: every row")
    review.add_argument("--out", required=True, metavar="FILE", help=".csv, .parquet or .xlsx")
    _add_reading(review)
    case.add_argument(
        "--values",
        nargs="+",
        action="extend",
        default=[],
        metavar="COL=VALUE",
        help="the other columns are those of a typical row",
    )


def _add_columns(command: argparse.ArgumentParser, count: str, pins: str) -> None:
    command.add_argument(
        "--details",
        action="store_true",
        help="add the point prediction, or the top label and the set's probabilities",
    )
    command.add_argument("--pins", nargs=count, metavar="A", help=pins)


def _add_plan(group: Any) -> None:
    group.add_argument(
        "--target", metavar="COL", help="the column to predict; for several labels, COL,COL,..."
    )
    group.add_argument("--task", choices=NAMED_TASKS, help="default: guessed")
    group.add_argument("--features", nargs="+", metavar="COL", help="default: all but IDs")
    group.add_argument(
        "--predictions",
        nargs="+",
        metavar="COL",
        help="your own model's: auto, columns, or LABEL=COLUMN pairs",
    )
    group.add_argument(
        "--predicted-by", metavar="COL=MODEL", help="take one model's rows, if several are stacked"
    )
    group.add_argument(
        "--width", choices=WIDTHS, help="let it vary around your predicted number, where that helps"
    )
    group.add_argument(
        "--logits", action="store_true", help="your predictions are logits, not probabilities"
    )
    group.add_argument("--model", metavar="NAME", help=f"auto (default), {', '.join(NAMED_MODELS)}")
    group.add_argument("--score", metavar="NAME", help=f"auto (default), {', '.join(SCORES)}")
    group.add_argument(
        "--split",
        nargs="+",
        metavar="PART",
        help="TRAIN,CALIBRATION,TEST as counts or fractions, or a column",
    )
    group.add_argument("--effort", choices=EFFORTS, help="how hard auto looks for small sets")
    group.add_argument("--seed", type=int, help="default: 0")
    group.add_argument("--delta", type=float, help="1 - confidence; default: 0.05")
    group.add_argument("--band", metavar="NAME", help=f"{', '.join(BAND_NAMES)}; default: tight")
    group.add_argument(
        "--alpha-range", nargs="+", metavar="END", help="LOW,HIGH; default: 0.001,0.5"
    )
    group.add_argument(
        "--one-sided", action="store_true", help="spend all of delta on the lower bound"
    )
    group.add_argument("--nu", type=float, help="tunes the dw band; default: 1.5")
    group.add_argument("--by", metavar="COL", help="certify within each value of this column")
    group.add_argument(
        "--bounds", nargs="+", metavar="END", help="LOW,HIGH of the target, such as 0,inf"
    )
    group.add_argument("--side", choices=SIDES, help="give only an upper or a lower limit")
    group.add_argument("--weight", metavar="COL", help="certify for the rows weighted by this")
    group.add_argument("--unit", metavar="COL", help="certify for new patients, customers or such")
    group.add_argument(
        "--time", metavar="COL", help="predict later rows; a column, or such as year+month+day"
    )
    group.add_argument("--update-every", metavar="STEP", help="with --time: day, '14 days', 5, ...")
    group.add_argument("--origin", metavar="COL", help="with --time: when each forecast was made")
    group.add_argument("--horizon", metavar="COL", help="in place of --origin: the steps ahead")
    group.add_argument("--series", metavar="COL", help="with --time: each row's shop, item or such")
    group.add_argument("--goal", choices=GOALS, help="default: coverage, which gives sets")
    group.add_argument("--tolerance", type=float, help="an answer is right if it is this close")
    group.add_argument("--positive", metavar="CLASS", help="the class to flag")
    _add_prevalence(group)
    group.add_argument("--allow-empty", action="store_true", help="let a set be empty")
    group.add_argument(
        "--free-choices",
        action="store_true",
        help="also certify other groups, goals and models, to pick among with 'simconf choose'",
    )


def _add_reading(command: argparse.ArgumentParser) -> Any:
    group = command.add_argument_group("reading the file (each is detected unless given)")
    group.add_argument("--sheet", metavar="NAME")
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8 or cp1252")
    group.add_argument("--separator", metavar="CHAR", help="a character, tab or space")
    group.add_argument("--decimal", metavar="MARK", help=". or ,")
    group.add_argument("--header", type=int, metavar="ROW", help="counted from 1; 0 for none")
    group.add_argument(
        "--missing", nargs="+", action="extend", metavar="MARKER", help="such as -200"
    )
    group.add_argument("--date-order", choices=("dmy", "mdy"))
    return group
