"""Find a quantile that has no partner, such as q95 alone. It gives one limit."""

import numpy as np
import pandas as pd

from simconf_core.frames.columns import is_number
from simconf_core.predictions import names
from simconf_core.predictions.evidence import MOST_COMPARED, Evidence, rank_correlation
from simconf_core.predictions.interval_names import ParsedName, parse_name

# A quantile must hold the target in this share of rows, and in nearly the share that it names.
LEAST_HELD, MOST_SHORTFALL = 0.6, 0.2
_DIGITS = frozenset("123456789")
_OUTPUT_WORDS = names.PREDICTION | names.MODEL


def side_of(name: ParsedName) -> str | None:
    """The side that the name plainly says. A day's High is no quantile."""
    return name.role if name.role in ("lower", "upper") and not name.may_be_measurement else None


def nominal_share(end: ParsedName) -> float | None:
    """The share of rows that it says it holds: 0.95 for both q95 and q05."""
    return None if end.level is None else max(end.level, 1 - end.level)


def borne_out_ends(evidence: Evidence, parsed_names: list[ParsedName]) -> list[ParsedName]:
    """Those that are named as an end, and whose values bound the target as the name says."""
    ends = [name for name in parsed_names if side_of(name)]
    # Quarters and a survey's questions are called q1, q2, q3 and so on.
    numbered = {end.model for end in ends if end.level and names.says(end.column, _DIGITS)}
    return [
        end
        for end in ends
        if end.model not in numbered and _says_output(end) and _bounds(evidence, end)
    ]


def _says_output(end: ParsedName) -> bool:
    """With no partner to confirm it, a name such as upper_floor says too little."""
    return bool(end.level or not end.model or names.says(end.column, _OUTPUT_WORDS))


def _bounds(evidence: Evidence, end: ParsedName) -> bool:
    room = evidence.values[end.column] - evidence.truth
    room = room[~np.isnan(room)] * (1 if end.role == "upper" else -1)
    needed = max(LEAST_HELD, (nominal_share(end) or 0) - MOST_SHORTFALL)
    return bool(len(room) and (room >= 0).mean() >= needed and evidence.on_target_scale(end.column))


def bounded_by(frame: pd.DataFrame, column: str) -> str | None:
    """The column that this one is a quantile of, if its name and its values show one."""
    end = parse_name(column, "")
    if not (side_of(end) and is_number(frame[column])):
        return None
    numeric = [name for name in frame.columns if is_number(frame[name])]
    parsed_names, agreement = [parse_name(name, "") for name in numeric], {}
    for other in [name.column for name in parsed_names if not side_of(name)][-MOST_COMPARED:]:
        evidence = Evidence(frame, other, numeric)
        if end in borne_out_ends(evidence, parsed_names):
            agreement[other] = rank_correlation(evidence.values[column], evidence.truth)
    # Of the columns that clearly rise with it. A prediction does so even more than the target.
    clear = [name for name, (_, z) in agreement.items() if z > 3]
    targets = [name for name in clear if parse_name(name, "").role != "prediction"]
    return max(targets, key=agreement.__getitem__, default=None)
