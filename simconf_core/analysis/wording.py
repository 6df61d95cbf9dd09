"""The guarantee in words. A guaranteed figure is always rounded down."""

import math
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, Context, Decimal

from simconf_core.analysis.history import Attempt, confidence
from simconf_core.bands.alphas import AlphaRange, stop_spacing
from simconf_core.errors import quoted
from simconf_core.planning import Plan, Setup

_CLAIMS = {
    "classification": "these sets hold the true label for at least {} of new rows",
    "regression": "these intervals hold the true value for at least {} of new rows",
    "density": "this region holds at least {} of new rows",
    "scores": "the score is at most this threshold for at least {} of new rows",
}
SCOPE = (
    "The guarantee holds for every α in the range at once, so α may be picked after looking. It "
    "is about new rows on average, drawn like the calibration rows: not about one row, nor about "
    "rows picked by their sets. Mean size and test coverage are estimates."
)


def floor_percent(share: float, decimals: int = 1) -> str:
    scale = 10**decimals
    return f"{math.floor(share * 100 * scale + 1e-7) / scale:.{decimals}f}%"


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


def interval(lower: float, upper: float) -> str:
    """Rounded outwards, but for the cut-off's margin, and finely enough to show its width."""
    if math.isnan(lower):
        return "empty"
    sizes = [abs(size) for size in (lower, upper, upper - lower) if 0 < abs(size) < math.inf]
    size, width = max(sizes, default=1), upper - lower
    size = min(size, 10 * width) if width > 3e-6 * size else size
    decimals = max(2 - math.floor(math.log10(size)), 0)
    scale = 10.0**decimals

    def end(value: float, side: int) -> str:
        if not math.isfinite(value) or not 1e-6 < size < 1e12:
            return repr(float(value)) if math.isfinite(value) else number(value)
        return f"{side * math.ceil(side * value * scale - 0.002) / scale:,.{decimals}f}"

    return f"{end(lower, -1)} to {end(upper, 1)}"


def size_name(setup: Setup) -> str:
    if setup.task == "density":
        return {1: "Region length", 2: "Region area"}.get(len(setup.features), "Region volume")
    return "Mean width" if setup.task == "regression" else "Mean set size"


def claim(setup: Setup, attempts: Sequence[Attempt]) -> tuple[str, str]:
    """The sentence, before and after its coverage."""
    before, after = _CLAIMS[setup.task].split("{}")
    by = setup.plan.by
    if by is not None and by == setup.plan.target and setup.labels:
        after += f" in each of the {len(setup.labels):,} classes that the table has"
    elif by is not None:
        after += f" in every group of {quoted([by])}"
    return f"With {plain_percent(confidence(attempts))} confidence, {before}", after


def everything(plan: Plan) -> str:
    return "everything" if plan.bounds is None else "all values within the bounds"


def ending(plan: Plan, coverage: float) -> str:
    """No band certifies 100%. Only an infinite threshold does."""
    if coverage < 1:
        return "."
    if plan.bounds is None:
        return ", but only by holding everything."
    return ", but only if no value lies outside the bounds that you set: they span that range."


def guarantee(setup: Setup, attempts: Sequence[Attempt], coverage: float) -> str:
    before, after = claim(setup, attempts)
    figure = floor_percent(coverage, percent_decimals(setup.plan.alpha_range))
    return before + figure + after + ending(setup.plan, coverage)


def attempts_caution(attempts: Sequence[Attempt]) -> str | None:
    if len(attempts) < 2:
        return None
    count, deltas = len(attempts), {attempt["delta"] for attempt in attempts}
    spent = f"{count} × {deltas.pop():g}" if len(deltas) == 1 else "the sum of their δ"
    return (
        f"There have been {count} attempts on this data. Only α is free to pick, so picking among "
        f"them leaves a confidence of 1 − {spent} = {plain_percent(confidence(attempts))}, "
        "provided that the later plans were not built from the calibration rows. To keep more, "
        "use a smaller δ from the start, or calibrate your final plan on fresh rows."
    )
