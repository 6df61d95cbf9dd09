"""Confidence bands for the CDF of a score. They depend on n, δ and the α range, never on data.

A band has a lower and an upper *side*, each indexed by the number of calibration scores at or below
a threshold. Its *level* is the exact probability that it holds at every threshold at once. The
*stops* are the grid of α values that the slider offers. U₍ⱼ₎ is the j-th smallest of n uniform
variables.
"""

from simconf_core.bands.band import Band
from simconf_core.bands.catalog import BAND_NAMES, make_band

__all__ = ["BAND_NAMES", "Band", "make_band"]
