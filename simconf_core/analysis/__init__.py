"""Do the work once, and answer for any α by looking it up."""

from simconf_core.analysis.result import RECALIBRATED, Analysis, analyze, load

__all__ = ["RECALIBRATED", "Analysis", "analyze", "load"]
