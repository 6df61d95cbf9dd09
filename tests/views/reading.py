"""Read Explore's figures as the page does."""

import base64
import zlib

import numpy as np


def at(figure, stop):
    return figure[stop] if isinstance(figure, list) else figure


def unpacked(text):
    steps = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)
    return steps.cumsum(dtype=np.uint8).astype(float)


def values_of(places, marks):
    """As a reader takes them off the axis."""
    (low, first), *_, (high, last) = ((place, float(text.rstrip("%"))) for place, text in marks)
    return first + (np.array(places, float) - low) * (last - first) / (high - low)
