"""Do the work once, and answer for any α by looking it up."""

from simconf_core.analysis.refitting import RECALIBRATED
from simconf_core.analysis.result import Analysis, analyze, load

__all__ = ["RECALIBRATED", "Analysis", "analyze", "load"]
