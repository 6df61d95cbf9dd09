"""Find the columns that may hold a table's units or its time, with the reason for each."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
import pandas as pd

from simconf_core.arrays import Ints
from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import holds_numbers, is_date, is_number, numbers
from simconf_core.frames.time_order import FEWEST_TIMES, TIME_NAME, time_order
from simconf_core.frames.times import JOINER, is_made_of_parts, with_time
from simconf_core.frames.units import ID_WORDS, name_words, unit_noun

MOST_ROWS = 30_000
MOST_COLUMNS = 60
FEWEST_NAMED_UNITS = 6
FEWEST_UNITS = 20
_PEOPLE = "patients?|pat|subjects?|subj|participants?|person|individual|respondent|mrn|seqn"
_UNIT_WORDS = re.compile(
    f"{_PEOPLE}|customer|cust|client|user|account|member|household|family|employee|student|pupil|"
    "driver|player|speaker|writer|author|donor|animal|mouse|rat|cow|machine|device|engine|sensor|"
    "turbine|vehicle|unit|asset|batch|lot|store|shop|site|station|hospital|clinic|school|firm|"
    "company|series|session|trial|sku|item|product|policy|loan|case|serial|email|vin"
)
# Such as PTID and eid, but not Paid.
_SHORT_ID = re.compile(r"[A-Z]{1,6}ID|[prceus]id|ptid|u?subjid")
_NO_ID = re.compile(
    r"(?i)(in)?valid|(un|pre)?paid|acid|bid|mid|grid|fluid|solid|liquid|lipid|hybrid|covid"
)
# These fix a parent, such as a city or a make, and new rows mostly have the same values.
_CATEGORY = re.compile(
    r"(?i)zip|post(al)?[\W_]?code|city|county|state|country|region|model|brand|job|occupation|"
    r"category|type|class|code$"
)
# The words for each part of a time, in the order of `TIME_PARTS`.
_PART_WORDS = (
    {"year", "yr", "yyyy"},
    {"month", "mon", "mo", "mnth"},
    {"day", "dom"},
    {"hour", "hr"},
    {"minute", "min"},
)


@dataclass(frozen=True)
class Candidate:
    """`field` is the plan's: "unit" or "time". One that is not `likely` is only possible."""

    field: str
    column: str
    reason: str
    likely: bool = True


def candidates(
    frame: pd.DataFrame, target: str | None, skip: tuple[str, ...] = ()
) -> list[Candidate]:
    """The likeliest first. `skip` has columns that can be neither, such as predictions."""
    names = [name for name in frame.columns if name not in (target, *skip)]
    frame, names = _with_joined_times(frame, names)
    # A column at the far end of a wide table is still found by its name.
    names = [
        n
        for at, n in enumerate(names)
        if at < MOST_COLUMNS or _named_unit(n) or TIME_NAME.fullmatch(n) or JOINER in n
    ]
    rows = frame.iloc[:MOST_ROWS]
    times = sorted(_times(frame, names), key=lambda c: (not c.likely, not is_date(frame[c.column])))
    plain = [name for name in names if name not in {time.column for time in times}]
    units = sorted(
        _units(frame, plain, target), key=lambda c: (not c.likely, not _named_unit(c.column))
    )
    if units and times and not is_person(units[0].column):
        first = times[0]
        series, steps = (rows[found.column].nunique() for found in (units[0], first))
        # Series that share their dates are forecast, while patients come on days of their own.
        if len(rows) >= 0.5 * series * steps and steps >= 2 * FEWEST_TIMES:
            reason = f"each {quoted([units[0].column])} has a row for most of its values"
            return [Candidate("time", first.column, reason), *units, *times[1:]]
    return sorted([*units, *times], key=lambda found: not found.likely)


def is_person(name: str) -> bool:
    return bool(re.fullmatch(_PEOPLE, unit_noun(name)))


def _with_joined_times(frame: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """The date that columns such as year, month and day make takes their place among the names."""
    for parts in _time_parts(frame, names):
        # A last part that makes no date is left out.
        for count in range(len(parts), 1, -1):
            joined = JOINER.join(parts[:count])
            with contextlib.suppress(InputError):
                frame = with_time(frame, joined)
                names = [*(n for n in names if n not in (*parts[:count], joined)), joined]
                break
    return frame, names


def _time_parts(frame: pd.DataFrame, names: list[str]) -> Iterator[list[str]]:
    """Columns whose names differ only in the part, as sale_year and sale_month do."""
    families: dict[frozenset[str], dict[int, str]] = {}
    for name in names:
        words = set(name_words(name))
        places = [at for at, own in enumerate(_PART_WORDS) if words & own]
        if places and not is_made_of_parts(frame, name):
            # The smallest part counts, as in day_of_month.
            rest = frozenset(words.difference({"of"}, *_PART_WORDS))
            families.setdefault(rest, {}).setdefault(places[-1], name)
    for family in families.values():
        parts = [family[at] for at in takewhile(family.__contains__, range(len(_PART_WORDS)))]
        weekday = len(parts) > 2 and 1 < frame[parts[2]].nunique() <= 7
        if weekday and not (numbers(frame[parts[2]], words_as_empty=True) > 7).any():
            parts = parts[:2]
        yield parts


def may_describe(found: Candidate, frame: pd.DataFrame) -> bool:
    """Whether a time's numbers could as well describe the row, as a car's year does."""
    if found.column not in frame or not holds_numbers(frame[found.column]):
        return False
    return not found.likely or bool(_PART_WORDS[0] & set(name_words(found.column)))


def remedy(field: str, column: str) -> str:
    rows = "later rows" if field == "time" else f"rows of new {unit_noun(column)}s"
    cost = " After you have seen results, that is a new attempt, and costs confidence."
    cost = "" if field == "time" else cost
    return (
        f"To predict {rows}, say so on the Calibrate page, or set {field}={column!r} in the plan "
        f"(--{field}).{cost}"
    )


def _named_unit(name: str) -> str | None:
    """How the name says so: by a "noun" such as patient, or only as an "id"."""
    words = name_words(name)
    own = [word for word in words if word not in ID_WORDS]
    if own and _UNIT_WORDS.fullmatch(own[-1]) and (len(own) == 1 or own != words):
        return None if words[0] in ("num", "number", "no", "n") else "noun"
    short = _SHORT_ID.fullmatch(name) and not _NO_ID.fullmatch(name)
    return "id" if short or {"id", "uuid", "guid"} & set(words) else None


def _units(frame: pd.DataFrame, names: list[str], target: str | None) -> Iterator[Candidate]:
    rows = frame.iloc[:MOST_ROWS]
    witnesses = [*names[:MOST_COLUMNS], *filter(None, [target])]
    codes = {
        name: pd.factorize(rows[name], use_na_sentinel=False)[0] for name in {*names, *witnesses}
    }
    for name in names:
        named = _named_unit(name)
        column, likely = (
            (frame if named else rows)[name],
            named == "noun" or not _CATEGORY.search(name),
        )
        sizes = column.value_counts().to_numpy()
        if len(sizes) < (FEWEST_NAMED_UNITS if named == "noun" else FEWEST_UNITS):
            continue
        repeated = sizes[sizes > 1].sum() / len(column)
        whole = not is_number(column) or (column.dropna() % 1 == 0).all()
        if (
            repeated < (0.2 if named else 0.6)
            or sizes[0] > len(column) / 2
            or not whole
            or column.isna().mean() > 0.1
        ):
            continue
        each = f"{sizes.mean():.3g}" if sizes.mean() < 100 else f"{sizes.mean():,.0f}"
        reason = f"its {len(sizes):,} values repeat, about {each} rows each"
        fixed = [o for o in witnesses if o != name and _is_fixed(rows, codes, name, o)]
        # If nothing at all varies within a value, the rows are plain copies.
        copies = not rows[witnesses].drop_duplicates().duplicated(name).any() if fixed else False
        if fixed and not copies:
            yield Candidate(
                "unit", name, f"{reason}, and each has only one value of {quoted(fixed, 3)}", likely
            )
        elif named:
            yield Candidate("unit", name, f"{reason}, and its name says so", likely)


def _is_fixed(rows: pd.DataFrame, codes: dict[str, Ints], name: str, other: str) -> bool:
    """Whether `other` is constant within each value of `name`, not by chance or definition."""
    units, values = codes[name], codes[other]
    first = np.unique(units, return_index=True)[1]
    shares = np.bincount(values) / len(values)
    by_chance = (len(units) - len(first)) * (1 - shares @ shares)
    if by_chance < 20 or np.count_nonzero(values[first][units] != values) > 0.01 * by_chance:
        return False
    measured = is_number(rows[other]) and not (rows[other].dropna() % 1 == 0).all()
    if len(shares) == len(first) and not measured:
        return False  # Another name for the same thing, as a state's code is.
    if is_number(rows[name]):  # An age fixes its age group, and its own square.
        ordered = np.argsort(numbers(rows[name])[first])
        own = numbers(rows[other])[first] if is_number(rows[other]) else values[first]
        turns = np.count_nonzero(np.diff(np.sign([step for step in np.diff(own[ordered]) if step])))
        return bool(
            turns > 2
            and np.count_nonzero(np.diff(values[first][ordered]))
            >= len(shares) - measured * len(shares)
        )
    return True


def _times(frame: pd.DataFrame, names: list[str]) -> Iterator[Candidate]:
    for name in names:
        if (order := time_order(frame[name])) is not None and np.mean(order == 0) < 0.1:
            steps = np.sign(np.diff(order[order > 0]))
            in_order = abs(steps[steps != 0].mean()) > 0.75
            reason = "its name says so" if holds_numbers(frame[name]) else "it holds dates or times"
            reason = "the rows are in its order" if in_order else reason
            yield Candidate("time", name, reason, bool(in_order and order.all()))
