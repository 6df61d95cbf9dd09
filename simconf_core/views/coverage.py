"""Explore and the report for sets whose coverage is certified."""

from typing import Any, cast

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.analysis.curve import finite_sizes, size_rises, unbounded_groups
from simconf_core.arrays import Floats, thinned
from simconf_core.errors import counted, quoted
from simconf_core.frames.labels import label_text
from simconf_core.guarantees.base import full_set
from simconf_core.guarantees.coverage import Coverage
from simconf_core.planning import Role
from simconf_core.state import State
from simconf_core.state.group_estimates import plausible_shares
from simconf_core.views.charts import Chart, coverage_chart, size_chart
from simconf_core.views.choices import other_models
from simconf_core.views.markup import Table
from simconf_core.views.pictures.kinds import pictures
from simconf_core.views.pictures.stops import per_stop, runs
from simconf_core.views.readouts import size_column
from simconf_core.views.stops import changes
from simconf_core.views.tiles import goal, readout, size_goal
from simconf_core.wording import ceiling_percent, percent

_SPREAD_ROWS = 10_000
MATHEMATICS = r"""
A score $s(x, y)$ is fixed from the training rows, and the set of a new row is
$\{y : s(x, y) \le t\}$. Its coverage is $F(t)$, where $F$ is the score's distribution function.
From the $n$ calibration scores, a confidence band $\ell$ satisfies

$$P\big(F(t) \ge \ell(t) \text{ for every } t\big) \ge 1 - \delta .$$

The threshold for $\alpha$ is the least calibration score with $\ell(t) \ge 1 - \alpha$. One event
covers every $t$, so it covers the $\alpha$ that you pick after looking. The band's level is
computed exactly. See Sarkar and Kuchibhotla, *Post-selection Inference for Conformal Prediction*,
arXiv:2304.06158.

Sets reach a hair past the threshold, to a cut-off, so that rounding loses no row that ties with it.
The upper bound comes from the band's other side. A one-sided band, such as `tight`, spends all of
$\delta$ on the lower side, so its upper bound is a separate statement at confidence $1 - \delta$.
"""


def _coverage(state: State) -> Coverage:
    return cast(Coverage, state.guarantee)


def charts(state: State, curve: pd.DataFrame, baselines: pd.DataFrame | None = None) -> list[Chart]:
    uncertified = state.guarantee.uncertified(curve["alpha"].to_numpy())
    models = other_models(state, curve["alpha"].to_numpy())
    shown = str(state.choice.predictions) if len(models) > 1 else ""
    others = {name: sizes for name, sizes in models.items() if shown and name != shown}
    return [
        coverage_chart(curve, uncertified, state.guarantee.MEASURE.capitalize(), baselines),
        size_chart(curve, uncertified, *size_column(state), baselines, shown, others),
    ]


def figures(state: State, curve: pd.DataFrame, rows: bool) -> dict[str, Any]:
    alphas, has_rows = curve["alpha"].to_numpy(), len(state.evaluation) > 0
    column, size_title = size_column(state)
    size_notes = ["certified" if column == "threshold" else "estimate"] * len(alphas)
    if state.plan.by is not None and column == "mean_size" and has_rows:
        # One tiny group must not hide the width of all the others.
        curve["mean_size"], left_out = finite_sizes(state.guarantee, alphas)
        for stop in np.flatnonzero((left_out > 0) & (left_out < len(state.evaluation))):
            size_notes[stop] += f", without {counted(left_out[stop], 'infinite one')}"
    drawn = pictures(state, alphas, rows) if has_rows else {"panels": []}
    pending, never = unbounded_groups(state.guarantee, alphas)
    wanted = size_title.lower() + (f", outside {quoted(never, 3)}," if never else "")
    small = size_goal(wanted, np.where(pending, np.inf, curve[column]), size_rises(state.guarantee))
    tiles = _readouts(state, curve, size_notes)
    remarks = [*_no_gain(state, curve), _below_by_chance(state, curve), *drawn.get("status", [])]
    return {
        "sentence": None
        if state.guarantee.own_alphas
        else _sentence(state, curve, tiles[0]["texts"]),
        "readouts": tiles,
        "status": _status(state, alphas, remarks),
        "charts": charts(state, curve),
        "goals": [small, *(goal(*own) for own in drawn.get("goals", ()))],
        "panels": drawn["panels"],
    }


def _readouts(state: State, curve: pd.DataFrame, size_notes: list[str]) -> list[dict[str, Any]]:
    decimals = wording.percent_decimals(state.plan.alpha_range)
    lower = (wording.floor_percent(share, decimals) for share in curve["coverage_lower"])
    sizes, tested = _estimates(state, curve)
    measure = state.guarantee.MEASURE
    test_title = f"Test {measure}" if state.setup.task.has_target else "Flagged as unusual"
    test_notes = _test_notes(state, curve)
    if state.setup.subject.evens_units and state.evaluation.is_test:
        by_row = map(percent, curve["test_coverage_by_row"])
        test_notes = [f"{note}; {own} by row" for note, own in zip(test_notes, by_row, strict=True)]
    return [
        readout(f"Certified {measure}", "coverage-lower", lower, "", True),
        readout(size_column(state)[1], "mean-size", sizes, size_notes),
        readout(test_title, "test-coverage", tested, test_notes),
    ]


def _sentence(state: State, curve: pd.DataFrame, lower: list[str]) -> list[dict[str, Any]]:
    before, after = _coverage(state).claim(state.confidence)
    endings = (_coverage(state).ending(share) for share in curve["coverage_lower"])
    return [
        {"texts": before},
        {"texts": lower, "certain": True},
        {"texts": after},
        {"texts": per_stop(endings)},
    ]


def _estimates(state: State, curve: pd.DataFrame) -> tuple[list[str], list[str]]:
    decimals = wording.percent_decimals(state.plan.alpha_range)
    tested = curve["test_coverage"] if state.setup.task.has_target else 1 - curve["test_coverage"]
    sizes = curve[size_column(state)[0]]
    texts = wording.rounded_up(sizes) if sizes.name == "threshold" else map(wording.number, sizes)
    return list(texts), [percent(share, decimals) for share in tested]


def _test_range(state: State, shares: Floats) -> tuple[int, Floats, Floats]:
    """The number of test rows or units, and a 95% interval for the draws that they are worth."""
    count = state.setup.unit_counts.get("test", state.setup.count(Role.TEST))
    draws = state.setup.test_draws * state.guarantee.share_concerned
    return count, *plausible_shares(shares * draws, np.asarray(draws))


def _test_notes(state: State, curve: pd.DataFrame) -> list[str]:
    """The interval explains why test coverage can lie below the certified figure."""
    shares = curve["test_coverage"].to_numpy()
    count, lows, highs = _test_range(state, shares if state.setup.task.has_target else 1 - shares)
    noun = f"{'weighted ' if state.plan.weight else ''}test {state.setup.noun}"
    tested, decimals = counted(count, noun), int(count >= 100)
    return [
        "no test rows"
        if np.isnan(share)
        else f"likely {percent(low, decimals)} to {percent(high, decimals)}, from {tested}"
        for share, low, high in zip(shares, lows, highs, strict=True)
    ]


def _below_by_chance(state: State, curve: pd.DataFrame) -> dict[str, Any]:
    shares, certified = curve["test_coverage"].to_numpy(), curve["coverage_lower"].to_numpy()
    count, _, highs = _test_range(state, shares)
    text = (
        f"The test {state.guarantee.MEASURE} is below the certified figure, but by no more than "
        f"chance gives with {counted(count, f'test {state.setup.noun}')}."
    )
    return {"runs": runs((shares < certified) & (certified <= highs)), "text": text, "calm": True}


def _no_gain(state: State, curve: pd.DataFrame) -> list[dict[str, Any]]:
    """Where intervals are no narrower than the middle 1 − α of the target's values."""
    setup, alphas, widths = state.setup, curve["alpha"].to_numpy(), curve["mean_size"].to_numpy()
    if setup.plan.side != "both" or not (setup.task.takes_bounds and setup.has_rows):
        return []
    values = setup.truths[thinned(setup.used, _SPREAD_ROWS)]
    spans = np.quantile(values, 1 - alphas / 2) - np.quantile(values, alphas / 2)
    text = "These intervals tell little: they are as wide as the target's own spread."
    return [{"runs": runs(np.isfinite(widths) & (widths >= spans) & (spans > 0)), "text": text}]


def _status(state: State, alphas: Floats, own: list[Any]) -> list[dict[str, Any]]:
    """Explanations, each for some stops. The first that fits is shown, the calm ones last."""
    thresholds, by = state.guarantee.thresholds(alphas)[:-1], state.plan.by
    uncertified, stops = state.guarantee.uncertified(alphas), np.arange(len(alphas))
    full = full_set(state.plan)
    sets = f"the sets of some groups hold {full}" if by else f"every set holds {full}"
    text = f"Too few calibration {state.setup.noun}s to certify this α, so {sets}."
    if state.setup.groups.per_label:
        text = (
            f"A class has too few calibration {state.setup.noun}s for this α. The promise is kept "
            "by putting that class in every set."
        )
    if uncertified < len(alphas):
        text += f" From α = {alphas[uncertified]:g} on, there are enough."
    found: list[dict[str, Any]] = [{"runs": runs(stops < uncertified), "text": text}]
    settled = int(changes(state.guarantee, alphas).max(initial=0))
    if settled < 0.95 * len(alphas) - 1:
        text = f"From α = {alphas[settled]:g} on, the sets shrink no further."
        own = [*own, {"runs": [settled], "text": text, "calm": True}]
    found += own
    never = np.isinf(thresholds[:, -1])
    if by and never.any():
        names = quoted(np.array(state.setup.groups.names)[never], 3)
        text = f"Too few calibration rows in {names} for any α, so there the sets are full."
        found.append({"runs": [0], "text": text})
    return sorted(found, key=lambda message: message.get("calm", False))


def result_lines(state: State, facts: dict[str, Any]) -> list[tuple[str, str]]:
    decimals = wording.percent_decimals(state.plan.alpha_range)
    upper = " (a separate 1 − δ statement)" if facts["upper_bound_is_separate"] else ""
    measure = state.guarantee.MEASURE
    lines = [
        ("Confidence", wording.plain_percent(facts["confidence"])),
        (f"Certified {measure}", wording.floor_percent(facts["coverage_lower"], decimals)),
        (f"Upper bound on {measure}", ceiling_percent(facts["coverage_upper"], decimals) + upper),
        (f"Test {measure} (estimate)", percent(facts["test_coverage"], decimals)),
    ]
    if state.plan.unit:
        lines.append(("The same, over all test rows", percent(facts["test_coverage_by_row"])))
    column, title = size_column(state)
    if column == "mean_size":
        lines.append((f"{title} (estimate)", wording.number(float(facts["mean_size"]))))
    lines.append((f"Calibration {state.setup.noun}s, n", f"{facts['n']:,}"))
    if not facts["groups"]:
        lines.append(("Rank", f"{facts['rank']:,}"))
        lines.append(("Threshold", wording.threshold(facts["threshold"])))
        lines.append(("Cut-off, with a margin for rounding", wording.threshold(facts["cutoff"])))
    return lines


def more_tables(state: State, alpha: float) -> dict[str, Table]:
    return {}


def group_table(state: State, alpha: float) -> Table:
    """Titles and rows, with bins in their own order, or else the smallest group first."""
    groups = _coverage(state).by_group(alpha)
    groups = groups if state.setup.groups.has_order else groups.sort_values("n")
    decimals, measure = wording.percent_decimals(state.plan.alpha_range), state.guarantee.MEASURE
    columns = {
        "Group": map(label_text, groups["group"]),
        f"Calibration {state.setup.noun}s": map("{:,}".format, groups["n"]),
        "Rank": map("{:,}".format, groups["rank"]),
        "Threshold": wording.rounded_up(groups["threshold"]),
        "Cut-off": wording.rounded_up(groups["cutoff"]),
        f"Certified {measure}": [
            wording.floor_percent(share, decimals) if share < 1 else "too few rows: full set"
            for share in groups["coverage_lower"]
        ],
        "Test rows": map("{:,}".format, groups["test_rows"]),
        f"Test {measure}": map(wording.percent, groups["test_coverage"]),
    }
    return list(columns), list(zip(*columns.values(), strict=True))
