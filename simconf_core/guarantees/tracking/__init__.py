"""For later rows, the share of misses tends to α in the long run, for any data and every α.

`rule.py` has all that the proof rests on. `scales.py` and `start.py` only make the sets useful:
the promise holds whatever they choose.
"""

from simconf_core.guarantees.tracking.forecasts import Forecasts
from simconf_core.guarantees.tracking.later_rows import Tracking, as_tracking

__all__ = ["Forecasts", "Tracking", "as_tracking"]
