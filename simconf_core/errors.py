"""The one error that bad input raises, the one warning, and helpers for wording them."""

import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """
    The error that bad input raises.

    It is a ValueError. Its message names the column, the row or the argument, and says what to do.

    See Also
    --------
    SimconfWarning : For input that can be used, but looks wrong.

    Examples
    --------
    >>> import simconf_core as sc
    >>> try:
    ...     sc.Plan("y", effort="extreme")
    ... except sc.InputError as error:
    ...     print(error)
    There is no effort 'extreme'. Choose one of 'quick', 'default', 'thorough'.
    """


class SimconfWarning(UserWarning):
    """
    The class of every warning that simconf issues.

    It is a UserWarning. Filter it to silence these warnings, or to turn them into errors in a
    pipeline.

    See Also
    --------
    InputError : For input that cannot be used.

    Examples
    --------
    >>> import simconf_core as sc
    >>> from sklearn.datasets import load_diabetes
    >>> table = load_diabetes(as_frame=True).frame
    >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", sc.SimconfWarning)
    ...     sets = analysis.predict(table, 0.001)  # Too few rows calibrate for so small an α.
    >>> caught[0].category is sc.SimconfWarning
    True
    """


def warn(cautions: Iterable[str], stacklevel: int = 2) -> None:
    """`stacklevel` counts from the caller, as that of `warnings.warn` does."""
    for caution in cautions:
        warnings.warn(caution, SimconfWarning, stacklevel=stacklevel + 1)


def quoted(values: Iterable[object], most: int = 8) -> str:
    """List values for a message: 'a', 'b' and 3 more."""
    names = [repr(str(value)[:60]) for value in values]
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def counted(count: int, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
