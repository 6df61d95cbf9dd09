"""Shortcuts for clean cells. Each gives what the full patterns would, or else None."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simconf_core.tables import numbers

PADDING = " \t\n\r\v\f\xa0\u2007\u2009\u202f\u3000\u200b\ufeff"
# Arrow also reads an hour without its minutes, which is no date here.
_HOUR_ONLY = len("2024-01-31 10")
_ZONED = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)$"
_YEAR_TWO = np.datetime64("0002-01-01")


def trimmed(cells: pa.Array) -> pa.Array:
    if cells.type != pa.string():
        return cells
    # As signed bytes, all padding is at most a space.
    characters = np.frombuffer(cells.buffers()[2] or b"", np.int8)
    return cells if characters.min(initial=127) > ord(" ") else pc.utf8_trim(cells, PADDING)


def floats(text: pa.Array, mark: str) -> pa.Array | None:
    found = numbers.try_plain(text, mark, pa.float64())
    if found is None or np.isnan(found.to_numpy()).any():
        return None
    if mark == "," and pc.ends_with(text, ",").true_count:
        return None
    has_codes = numbers.may_hold_codes(text) and numbers.matches(text, numbers.CODE).true_count
    return None if has_codes else found


def integers(text: pa.Array) -> pa.Array | None:
    found = numbers.try_cast(text, pa.int64())
    return None if found is None or numbers.may_hold_codes(text) else found


def iso_dates(text: pa.Array) -> pa.Array | None:
    """Times with a zone keep UTC in their type."""
    found = numbers.try_cast(text, pa.timestamp("us"))
    if found is None:
        found = numbers.try_cast(text, pa.timestamp("us", "UTC"))
        if found is None or numbers.matches(text, _ZONED).false_count:
            return None
    if pc.equal(pc.binary_length(text), _HOUR_ONLY).true_count:
        return None
    return None if (found.to_numpy(zero_copy_only=False) < _YEAR_TWO).any() else found


def well_quoted(content: bytes, separator: str) -> bool:
    """Whether every quote opens a cell, closes it, or is doubled inside it."""
    characters = np.frombuffer(content, np.uint8)
    quotes = np.flatnonzero(characters == ord('"'))
    may_touch = np.zeros(256, bool)
    may_touch[list(f'{separator}\n"'.encode())] = True
    # The text ends in a line feed, which index −1 also finds before a quote at its start.
    outside = np.append(quotes[::2] - 1, quotes[1::2] + 1)
    return len(quotes) % 2 == 0 and bool(may_touch[characters[outside]].all())
