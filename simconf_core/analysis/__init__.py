"""Do the work once, and answer for any α by looking it up.

`Analysis` is what users hold. The package's own drawing and files read its values through
`state_of`, and get a new `Analysis` only from the functions here.
"""

from simconf_core.analysis.analyzing import analyze, load
from simconf_core.analysis.refitting import RECALIBRATED
from simconf_core.analysis.result import (
    Analysis,
    fitted_state,
    score_rows,
    state_of,
    updated,
    with_attempts,
    with_choice,
)

__all__ = [
    "RECALIBRATED",
    "Analysis",
    "analyze",
    "fitted_state",
    "load",
    "score_rows",
    "state_of",
    "updated",
    "with_attempts",
    "with_choice",
]
