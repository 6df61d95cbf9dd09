"""Do the work once, and answer for any α by looking it up."""

from simconf_core.analysis.analysis import Analysis, analyze, load, record_of, scorer_of, sets_of

__all__ = ["Analysis", "analyze", "load", "record_of", "scorer_of", "sets_of"]
