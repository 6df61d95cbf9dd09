"""Prediction sets whose guarantee holds for every α at once."""

from simconf_core.bands import make_band
from simconf_core.calibration import calibrate
from simconf_core.errors import InputError

__all__ = ["InputError", "calibrate", "make_band"]
