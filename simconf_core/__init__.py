"""Prediction sets whose guarantee holds for every α at once.

The names here are the public interface. Sub-packages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simconf_core.export.sql import to_sql
    from simconf_core.public import (
        PREDICTION,
        Analysis,
        Certificate,
        InputError,
        Plan,
        SimconfWarning,
        __version__,
        analyze,
        calibrate,
        explorer,
        load,
        make_band,
        preview,
        read_table,
        report,
        side_by_side,
    )

__all__ = [
    "PREDICTION",
    "Analysis",
    "Certificate",
    "InputError",
    "Plan",
    "SimconfWarning",
    "__version__",
    "analyze",
    "calibrate",
    "explorer",
    "load",
    "make_band",
    "preview",
    "read_table",
    "report",
    "side_by_side",
    "to_sql",
]


# Type checkers must not see this, or they would accept any name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Importing waits: pandas would slow `simconf --help`, and sqlglot every start."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = import_module(f"{__name__}.{'export.sql' if name == 'to_sql' else 'public'}")
        globals()[name] = getattr(module, name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
