"""Confidence bands for the CDF of a score. They depend on n, δ and the α range, never on data."""

from simconf_core.bands.band import Band
from simconf_core.bands.catalog import BAND_NAMES, make_band

__all__ = ["BAND_NAMES", "Band", "make_band"]
