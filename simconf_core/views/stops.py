"""Which stops of α are worth showing, and which to open on."""

import math
from collections.abc import Iterable

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.guarantees import Guarantee

STARTING_ALPHA = 0.1
# Of the live part's length: how much of what does not change is kept at each end.
STUB = 0.06


def slider_stops(guarantee: Guarantee, chosen: Iterable[float]) -> Floats:
    """The round stops, with any α between them that was saved from Python or the CLI."""
    return np.union1d(guarantee.stops, list(chosen))


def changes(guarantee: Guarantee, alphas: Floats) -> Ints:
    """The stops whose sets differ from those of the stop before."""
    thresholds = guarantee.thresholds(alphas)
    return np.flatnonzero((thresholds[:, 1:] != thresholds[:, :-1]).any(axis=0)) + 1


def live_view(changed: Ints, stops: int) -> tuple[int, int]:
    """The first and the last stop that the slider spans."""
    if len(changed) < 2:
        return 0, stops - 1
    first, last = int(changed[0]), int(changed[-1])
    stub = math.ceil(STUB * (last - first + 1))
    return max(first - stub, 0), min(last + stub - 1, stops - 1)


def opening_alpha(guarantee: Guarantee, wanted: float | None = None) -> float:
    """The wanted α if it is certified and moving it changes the sets, and else one that is."""
    stops = guarantee.stops
    wanted = float(np.clip(STARTING_ALPHA if wanted is None else wanted, stops[0], stops[-1]))
    changed, first = changes(guarantee, stops), guarantee.uncertified(stops)
    if not len(changed):
        return wanted
    first = max(int(changed[0]), first if first < len(stops) else 0)
    if wanted < stops[changed[-1]]:
        return max(wanted, float(stops[first]))
    return float(stops[(first + changed[-1]) // 2])
