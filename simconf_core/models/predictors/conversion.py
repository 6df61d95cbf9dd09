"""Check that a model's arrays predict as the library's model that they were taken from.

Some come from private attributes, which any release of a library may change.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.errors import InputError

_CHECKED_ROWS = 64
_TOLERANCE = 1e-6  # As a share of the largest prediction. Single precision errs by less.


@contextmanager
def converting(package: str) -> Iterator[None]:
    """Blame the package's version for any error while its fitted model is read."""
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError) as fault:
        raise InputError(
            f"simconf cannot read a model that {package} {version(package)} fitted ({fault}). "
            f"Upgrade simconf, or install an earlier {package}."
        ) from fault


def checked_rows(count: int) -> Ints:
    """A few positions, evenly spread."""
    return np.linspace(0, count - 1, min(count, _CHECKED_ROWS)).astype(int)


def require_same(converted: Floats, library: Floats) -> None:
    tolerance = _TOLERANCE * np.abs(library).max()
    if converted.shape != library.shape or not np.allclose(
        converted, library, rtol=0, atol=tolerance
    ):
        raise ValueError("simconf's copy of it predicts otherwise")
