"""The overrides a caller may give, checked once."""

import codecs
import contextlib
import io
import re
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

from simconf_core.errors import InputError
from simconf_core.tables.heading import Heading

SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass
class Options:
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None
    missing: tuple[str, ...] = ()
    date_order: str | None = None
    # For new rows, that of the analysed file. It counts only if this file has it too.
    heading: Heading | None = None

    def __post_init__(self) -> None:
        if self.separator is not None:
            mark = self.separator = SEPARATOR_WORDS.get(self.separator, self.separator)
            if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
                raise _invalid("separator", mark, "one ASCII character, 'tab' or 'space'")
        if self.decimal not in (None, ".", ","):
            raise _invalid("decimal", self.decimal, "'.' or ','")
        if self.date_order not in (None, "dmy", "mdy"):
            raise _invalid("date_order", self.date_order, "'dmy' or 'mdy'")
        if self.header is not None and not (isinstance(self.header, Integral) and self.header >= 0):
            raise _invalid("header", self.header, "a row number from 1, or 0 for no header")
        try:
            io.TextIOWrapper(io.BytesIO(), self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise _invalid("encoding", self.encoding, "a name such as 'cp1252'") from None
        if self.encoding:
            self.encoding = codecs.lookup(self.encoding).name

    @cached_property
    def missing_numbers(self) -> list[float]:
        """The markers that are numbers, so that -200 also matches -200.0."""
        numbers = []
        for marker in self.missing:
            if re.fullmatch(r"[-−]?[1-9]\d{0,2},\d{3}", marker):
                continue  # 1,000 must not blank every 1, so it matches only as text
            with contextlib.suppress(ValueError):
                numbers.append(float(marker.replace(",", ".").replace("−", "-")))
        return numbers


def _invalid(option: str, value: object, allowed: str) -> InputError:
    return InputError(f"The option {option} must be {allowed}, not {value!r}.")
