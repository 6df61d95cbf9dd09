"""Recognise a row of units under the header."""

import re

_PREFIXED = (
    r"[pnuµμmcdhkKMG]?(?:m|g|s|l|L|t|N|Pa|J|Wh?|VA?|Ah?|Hz|mol|bar|cal|eV|Ω|[Oo]hm|S|Bq|Gy|Sv|B|Nm)"
)
_WORDS = (
    "secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|months?|yrs?|years?|jahre?|tage?"
    "|in|inch(?:es)?|ft|feet|yd|mi|miles?|mph|kph|kt|knots?|lbs?|lbf|oz|gal|ha|acres?|psi|atm|hp"
    "|mmhg|rpm|bpm|pp[mbt]|db[am]?|lux|lx|ntu|psu|iu|rad|deg(?:rees?)?[ _]?[cfk]?|celsius|kelvin"
    "|(?:kilo|centi|milli)?(?:met(?:er|re)|gram|lit(?:er|re)|watt|volt)s?|tonnes?|tons?|kg"
    "|percent|pct|counts?|pcs|stk|units?|usd|eur|gbp|chf|jpy|cny|dollars?|euros?|utc"
)
_FACTOR = rf"(?:{_PREFIXED}|(?i:{_WORDS})|[°º] ?[CFKNEW]?|[KCF℃%‰$€£¥])(?:\^?-?\d|[⁻¹²³]+)?"
UNIT = re.compile(rf"(?:1?/)?{_FACTOR}(?:(?: ?[/*·.] ?| per | ){_FACTOR}){{0,4}}\.?")
# Brackets make a unit of any word, but not of an amount such as (12), nor of a remark on no value.
BRACKETED = re.compile(r"\[[^][]*\]|\((?:[^()]*[/%°][^()]*|-)\)")
DATE_FORMAT = re.compile(r"(?i)(?:(?:yy|yyyy|jjjj|mm|dd|tt|hh|ss)(?:[-/.: ]|$)){2,}")
# What a row of units holds under a column of words.
CAPTION = re.compile(r"(?i)[#\[(]? ?(?:units?|einheit(?:en)?|unités?|text|string|id|name)[]):]?")
NO_VALUE = re.compile(r"(?i).(?:n[/.]?[ad]\.?|nan|null|none|missing|unknown|blank|redacted).")


def is_unit(cell: str) -> bool:
    if len(cell) > 30 or NO_VALUE.fullmatch(cell):
        return False
    bare = cell.removeprefix("(").removesuffix(")")
    return bool(UNIT.fullmatch(bare) or BRACKETED.fullmatch(cell) or DATE_FORMAT.fullmatch(bare))


def are_units(over_values: list[str], over_words: list[str]) -> bool:
    """Given a row's words in columns of numbers or dates, and those in the other columns."""
    known = [cell for cell in over_values if is_unit(cell)]
    # One capital, such as N or F, is as likely a flag in place of a value.
    is_flag = len(set(known)) == 1 and re.fullmatch("[A-Z]", known[0])
    captions = all(CAPTION.fullmatch(cell) or is_unit(cell) for cell in over_words)
    return bool(known) and 2 * len(known) >= len(over_values) and captions and not is_flag
