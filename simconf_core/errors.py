"""The one error that bad input raises, and helpers for wording it."""

from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the column, row or argument, and the remedy."""


def quoted(values: Iterable[object], most: int = 8) -> str:
    """List values for a message: 'a', 'b' and 3 more."""
    names = [repr(str(value)[:60]) for value in values]
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def counted(count: int, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
