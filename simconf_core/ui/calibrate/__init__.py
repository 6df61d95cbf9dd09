"""The Calibrate page's parts."""
