"""Dates as people write them: 2024-01-31T10:00Z, 31.01.2024, 1/31/24 2:00 PM, Jan 31, 2024."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

ORDERS = ("dmy", "mdy")
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
NAME = rf"(?:{'|'.join(MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
MONTH = r"(?P<month>\d\d?)"
YEAR = r"(?P<year>\d{4}|\d\d)"
HALF_AND_ZONE = (
    r"\p{Zs}?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?"
)
TIME = (
    r"(?:(?:t|,? +)(?P<hour>\d\d?)[:.](?P<minute>\d\d)"
    rf"(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?{HALF_AND_ZONE})?"
)
# ISO 8601 without its dashes and colons. Eight digits alone may as well be a number.
COMPACT = (
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[t ](?P<hour>\d\d):?(?P<minute>\d\d)"
    rf"(?::?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?{HALF_AND_ZONE}"
)
COMPACT_LIKE = r"[12]\d{3}[01]\d[0-3]\d(?:[Tt]\d{4}|[Tt ]\d\d:\d\d)"
UNAMBIGUOUS = (
    rf"(?P<year>\d{{4}})[-/.](?P<month>\d\d?|{NAME})[-/.]{DAY}",
    rf"{DAY}[-/. ]*(?P<month>{NAME})[-/., ]*{YEAR}",
    rf"(?P<month>{NAME})[-/. ]+{DAY}[-/., ]+{YEAR}",
)
ORDERED = {"dmy": rf"{DAY}[-/.] ?{MONTH}[-/.] ?{YEAR}", "mdy": rf"{MONTH}[-/.]{DAY}[-/.]{YEAR}"}
VERSION_NUMBER = r"^(?:\d\.\d+|\d+\.\d)\.\d\d$"
# The year of 24-01-31 may as well be its first number.
SHORT_YEAR = r"^\d\d[-/.]\d\d[-/.]\d\d(?:\D|$)"
OFFSET = r"(?::|\d[Tt])\d\d.*[+-]\d\d"
# A quick test that every date passes.
DATE_LIKE = (
    rf"(?i)^{WEEKDAY}(?:\d+[-/.] ?\d+[-/.] ?\d|(?:\d+\w*[-/. ]*)?{NAME}[-/., ]*\d|{COMPACT_LIKE})"
)


def parse(text: pa.Array, order: str) -> np.ndarray:
    """Times in UTC, with NaT for whatever is not a date in this order."""
    text = pc.utf8_lower(text)
    times = np.full(len(text), "NaT", "datetime64[us]")
    pending = np.flatnonzero(
        ~pc.match_substring_regex(text, VERSION_NUMBER).fill_null(True).to_numpy(False)
    )
    spellings = [f"{WEEKDAY}{day}{TIME}" for day in (*UNAMBIGUOUS, ORDERED[order])]
    for spelling in (*spellings, COMPACT):
        parts = pc.extract_regex(text.take(pending), f"^{spelling}$")
        found = parts.is_valid().to_numpy(False)
        if found.any():
            times[pending[found]] = _assemble(parts.drop_null())
            pending = pending[~found]
    return times


def _assemble(parts: pa.StructArray) -> np.ndarray:
    def number(digits: pa.Array) -> np.ndarray:
        return pc.utf8_lpad(digits, 1, "0").cast(pa.int64()).to_numpy()

    def equals(name: str, value: str) -> np.ndarray:
        return pc.equal(parts.field(name), value).to_numpy(False)

    year, day, hour, minute, second, zone_hour, zone_minute = (
        number(parts.field(name))
        for name in ("year", "day", "hour", "minute", "second", "zone_hour", "zone_minute")
    )
    named = pc.index_in(pc.utf8_slice_codeunits(parts.field("month"), 0, 3), pa.array(MONTHS))
    month = number(pc.coalesce(pc.add(named, 1).cast(pa.string()), parts.field("month")))
    short = pc.binary_length(parts.field("year")).to_numpy() == 2
    year = year + short * np.where(year < 69, 2000, 1900)
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    date = first.astype("datetime64[D]") + (day - 1)
    valid = (month >= 1) & (month <= 12) & (date.astype("datetime64[M]") == first) & (year > 0)
    valid &= (
        ((hour < 24) | ((hour == 24) & (minute + second == 0))) & (minute < 60) & (second <= 60)
    )
    valid &= (hour <= 12) | ~equals("half", "am")

    hour = np.where(equals("half", ""), hour, hour % 12 + 12 * equals("half", "pm"))
    offset = (zone_hour * 60 + zone_minute) * np.where(equals("sign", "-"), -1, 1)
    seconds = (hour * 60 + minute - offset) * 60 + second
    fraction = pc.utf8_rpad(pc.utf8_slice_codeunits(parts.field("fraction"), 0, 6), 6, "0")
    clock = (seconds * 1_000_000 + number(fraction)).astype("timedelta64[us]")
    return np.where(valid, date + clock, np.datetime64("NaT", "us"))
