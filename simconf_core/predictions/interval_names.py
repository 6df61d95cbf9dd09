"""Tell from a column's name what role it has in a model's prediction of a number."""

import re
from dataclasses import dataclass

from simconf_core.predictions import names
from simconf_core.predictions.names import vocabulary

_ENDS = {
    **dict.fromkeys(vocabulary("lower lowerbound lo lwr lb lcl low min l"), "lower"),
    **dict.fromkeys(vocabulary("upper upperbound hi upr ub ucl high max up u"), "upper"),
}
# A day's High and Low are measurements far more often than the ends of an interval.
_MEASUREMENT_WORDS = vocabulary("low high min max up l u")
INTERVAL = vocabulary(
    "interval int bound limit ci pi conf confidence level alpha quantile percentile q"
)
_QUANTILE = vocabulary("q ql p quantile percentile pct")
_SPREAD = vocabulary("spread sigma std sd stddev stdev stderr se scale uncertainty")
# Words that tools use for a prediction, and that a feature's name may hold too.
POINT = vocabulary("mu point fit estimate estimated expected response label")
_CENTRE = POINT | vocabulary("mean median est score loc")
_FILLER = names.PREDICTION | INTERVAL | vocabulary("y value values dev error err")


@dataclass(frozen=True)
class ParsedName:
    """What a column's name says.

    `role` is lower, upper, spread, prediction, centre (such as a mean) or other.
    """

    column: str
    role: str
    # The words that tell one model's columns from another's.
    model: frozenset[str]
    # For an end of an interval: its quantile level, or else the coverage that its name states.
    level: float | None = None
    # Whether the name, such as High, suits a measurement as well as an end of an interval.
    may_be_measurement: bool = False


def parse_name(column: str, target: str) -> ParsedName:
    target_words = set(names.words(target))
    words = [
        word for word in names.words(column) if word not in target_words or word in names.PREDICTION
    ]

    def model(*dropped: str | None) -> frozenset[str]:
        return frozenset(words) - _FILLER - _CENTRE - set(dropped)

    ends = [word for word in words if word in _ENDS and (len(word) > 1 or INTERVAL & set(words))]
    if end := next(reversed(ends), None):
        number = next((word for word in reversed(words) if _is_level(word, _ENDS[end])), None)
        may_be_measurement = end in _MEASUREMENT_WORDS and not number and not INTERVAL & set(words)
        level = _level(number) if number else None
        return ParsedName(
            column, _ENDS[end], model(end, number, *_QUANTILE), level, may_be_measurement
        )
    if number := _quantile(column, words):
        level = _level(number)
        if level == 0.5:
            role = "centre"
        elif level < 0.5:
            role = "lower"
        else:
            role = "upper"
        return ParsedName(column, role, model(number, *_QUANTILE), level)
    if _SPREAD & set(words):
        return ParsedName(column, "spread", model(*_SPREAD))
    if names.PREDICTION & set(words):
        return ParsedName(column, "prediction", model())
    return ParsedName(column, "centre" if _CENTRE & set(words) else "other", model())


def _quantile(column: str, words: list[str]) -> str | None:
    """The number in q05, quantile_0.95, 0.1 or 97.5%."""
    for before, word in zip([None, *words], words, strict=False):
        if word[0].isdigit() and 0 < _level(word) < 1:
            marked = before in _QUANTILE or f"{word}%" in column
            if marked or (word.startswith("0.") and set(words) - {word} <= _FILLER):
                return word
    return None


def _is_level(word: str, role: str) -> bool:
    """Whether a number in a name is a level. Other numbers count models or steps ahead."""
    small = role == "lower" and word in ("2.5", "5", "10", "25")
    return small or bool(re.fullmatch(r"0\.?\d+|[5-9]\d(\.\d+)?|9\d5", word))


def _level(number: str) -> float:
    """A level as a fraction: 05, 5 and 0.05 all give 0.05, and 975 and 97.5 give 0.975."""
    if number.startswith("0.") or number == "0":
        return float(number)
    if number.startswith("0") or re.fullmatch(r"9\d\d", number):
        return float(f"0.{number.replace('.', '')}")
    return float(number) / 100


def nominal_coverage(lower: ParsedName, upper: ParsedName) -> float | None:
    """The coverage that the names of two ends state, or None if their levels do not match."""
    if lower.level is None or upper.level is None:
        return None
    if lower.level == upper.level:
        return max(lower.level, 1 - lower.level)
    return upper.level - lower.level if abs(lower.level + upper.level - 1) < 1e-6 else None
