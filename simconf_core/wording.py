"""Figures as text. A guaranteed one is always rounded to its safe side."""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np

from simconf_core.bands.alphas import AlphaRange, stop_spacing


def floor_percent(share: float, decimals: int = 1) -> str:
    scale = 10**decimals
    return f"{math.floor(share * 100 * scale + 1e-7) / scale:.{decimals}f}%"


def percent(share: float | None, decimals: int = 1) -> str:
    return "–" if share is None or math.isnan(share) else f"{share:.{decimals}%}"


def ceiling_percent(share: float, decimals: int = 1) -> str:
    """An upper bound is rounded up."""
    return percent(math.ceil(share * 10 ** (decimals + 2) - 1e-7) / 10 ** (decimals + 2), decimals)


def plain_percent(share: float) -> str:
    """95%, 99.5%, 99.999%."""
    return floor_percent(share, 5).removesuffix("%").rstrip("0").rstrip(".") + "%"


def percent_decimals(alpha_range: AlphaRange) -> int:
    finest = (
        alpha_range[0]
        if alpha_range[0] == alpha_range[1]
        else min(stop_spacing(alpha_range), alpha_range[0])
    )
    return min(max(math.ceil(-math.log10(finest) - 2 - 1e-9), 1), 5)


def number(value: float) -> str:
    """Three or four figures, with no exponent for everyday sizes."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "−∞"
    size = abs(value)
    if size and not 1e-4 <= size < 1e12:
        return f"{value:.3g}"
    decimals = (
        0
        if size >= 1000
        else 1
        if size >= 100
        else 2
        if size >= 1 or not size
        else 2 - math.floor(math.log10(size))
    )
    return f"{value:,.{decimals}f}"


def rounded_up(values: Iterable[float]) -> list[str]:
    """Thresholds, on their safe side, with the digits that it takes to tell them apart."""
    exact = [float(value) for value in values]
    finite = {value for value in exact if math.isfinite(value)}
    # Two that differ only by the rounding of doubles are one threshold, and 0.1 + 0.2 is 0.3.
    settled = {value: Decimal(f"{value:.13g}") for value in finite}
    for digits in range(4, 14):
        context = Context(digits, ROUND_CEILING)
        shown = {value: context.plus(decimal) for value, decimal in settled.items()}
        if len(set(shown.values())) == len(set(settled.values())):
            break
    style = {v: ",f" if not v or 1e-4 <= abs(v) < 1e12 else "g" for v in finite}
    return [format(shown[v], style[v]) if v in finite else number(v) for v in exact]


def threshold(value: float | str, downwards: bool = False) -> str:
    """One threshold of a certificate, which writes infinity as text. Upwards is usually safe."""
    value = float(value)
    if not (downwards and value and math.isfinite(value)):
        return rounded_up([value])[0]
    opposite = rounded_up([-value])[0]
    return opposite[1:] if value > 0 else f"-{opposite}"


def interval(lower: float, upper: float) -> str:
    """Rounded outwards, but for the cut-off's margin, and finely enough to show its width."""
    if math.isnan(lower):
        return "empty"
    sizes = [abs(size) for size in (lower, upper, upper - lower) if 0 < abs(size) < math.inf]
    size, width = max(sizes, default=1), upper - lower
    size = min(size, 10 * width) if width > 3e-6 * size else size
    return f"{_end(lower, -1, size)} to {_end(upper, 1, size)}"


def limit(value: float, side: int) -> str:
    """An upper limit if `side` is 1, and a lower if it is −1. Rounded as an interval's end is."""
    if math.isinf(value):
        return "no limit"
    return f"at {'most' if side > 0 else 'least'} {_end(value, side, abs(value) / 10 or 1)}"


def _end(value: float, side: int, size: float) -> str:
    """With the decimals that three figures of `size` take."""
    if not math.isfinite(value) or not 1e-6 < size < 1e12:
        return repr(float(value)) if math.isfinite(value) else number(value)
    decimals = max(2 - math.floor(math.log10(size)), 0)
    scale = 10.0**decimals
    return f"{side * math.ceil(side * value * scale - 0.002) / scale:,.{decimals}f}"


def rough_percent(share: float) -> str:
    """An estimate, which is never rounded to none or to all."""
    decimals = 0 if 0.015 <= share <= 0.985 else 1 if 0.001 <= share <= 0.999 else 2
    return percent(share, decimals)


def round_count(count: float) -> int:
    """Up, to two figures."""
    return int(Context(2, ROUND_CEILING).create_decimal(math.ceil(count)))


def share_text(share: float, digits: int = 12) -> str:
    """A percentage, however small, to this many figures."""
    return np.format_float_positional(100 * share, digits, fractional=False, trim="-") + "%"


def from_percent(percent: float) -> float:
    """0.07 gives 0.0007, which dividing by 100 misses in the last digit."""
    return float(f"{percent / 100:.14g}")


def rough_share(share: float) -> str:
    """An estimate. It keeps two figures of the rarer side, so it is never rounded to all."""
    rest = max(1 - share, 1e-9)
    return share_text(share, 2 if share <= 0.9 or share == 1 else 1 - math.floor(math.log10(rest)))
