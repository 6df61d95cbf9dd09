"""Prediction sets whose guarantee holds for every α at once."""
