"""The sets at one α as still pictures: tables with a bar in each line, of many rows together."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any, cast

import numpy as np

from simconf_core import wording
from simconf_core.arrays import Floats
from simconf_core.errors import counted
from simconf_core.frames.times import time_text
from simconf_core.guarantees.ladder import Decision
from simconf_core.guarantees.tracking import Tracking
from simconf_core.sets import Intervals, LabelSets, SeveralLabelSets
from simconf_core.state import State
from simconf_core.views.decisions import per_rows
from simconf_core.views.interval_words import ends_texts, shown_ends, words_of
from simconf_core.views.markup import Markup, table
from simconf_core.views.pictures.axes import Axis
from simconf_core.views.pictures.intervals import FEWEST_IN_A_MEAN
from simconf_core.views.pictures.labels import FEWEST_ROWS_TO_NAME, Tally, tallies
from simconf_core.views.pictures.several_labels import size_shares
from simconf_core.views.readouts import size_column
from simconf_core.wording import percent

MOST_NAMED_LABELS = 4
MOST_RANGES = 5
MOST_PERIODS = 4
_COLOURS = "Blue is where the truth was held, and orange where it was missed."


def still_pictures(state: State, facts: dict[str, Any]) -> str:
    guarantee, alpha = state.guarantee, facts["alpha"]
    if not guarantee.GIVES_SETS:
        return _outcomes(state, alpha)
    sets = state.evaluation.sets
    if not guarantee.STATES_CONFIDENCE:
        has_intervals = state.has_test_rows and isinstance(sets, Intervals)
        return (_intervals(state, alpha) if has_intervals else "") + _periods(state, alpha)
    if len(sets) and isinstance(sets, SeveralLabelSets):
        return _sizes(state, alpha)
    if len(sets) and isinstance(sets, LabelSets):
        return _label_sets(state, alpha)
    drawn = _intervals(state, alpha) if isinstance(sets, Intervals) else ""
    return drawn or _held_and_missed(state, facts["test_coverage"])


def _label_sets(state: State, alpha: float) -> str:
    sizes, lone = tallies(state, state.guarantee.cutoffs(np.array([alpha])))
    kinds = _kinds_of_set(sizes, lone)
    names, (rows, right) = list(kinds), np.array(list(kinds.values())).T
    total, is_test = state.evaluation.size_weights.sum(), state.evaluation.is_test
    # Calibration rows would flatter the sets, so only test rows are judged.
    held = right if is_test else rows
    columns = {
        "The set": names,
        "Share of rows": map(percent, rows / total),
        "": map(_split_bar, held / rows.max(), rows / rows.max()),
    }
    if is_test:
        columns["Holds the truth"] = map(percent, right / rows)
    return _picture(
        columns, f"Of {_rows(state, len(state.evaluation))}. {_COLOURS if is_test else ''}"
    )


def _sizes(state: State, alpha: float) -> str:
    found = size_shares(state, np.array([alpha]))
    shares = {name: own[0] for name, own in found.items() if own[0] > 1e-9}
    columns = {
        "Size of the set": shares,
        "Share of rows": map(percent, shares.values()),
        "": (_bar(("blue", 0, 100 * own / max(shares.values()))) for own in shares.values()),
    }
    return _picture(columns, f"Of {_rows(state, len(state.evaluation))}.")


def _kinds_of_set(sizes: Tally, lone: Tally) -> dict[str, tuple[float, float]]:
    """The rows that get each, and those whose truth it holds. A few labels are told apart."""
    empty, single, *larger = zip(sizes.names, sizes.rows[:, 0], sizes.right[:, 0], strict=True)
    singles, given = [single], lone.rows[lone.rows > 0]
    are_few = len(set(lone.names)) == len(lone.names) <= MOST_NAMED_LABELS
    if are_few and (given >= FEWEST_ROWS_TO_NAME).all():
        names = [f"Only {name}" for name in lone.names]
        singles = list(zip(names, lone.rows[:, 0], lone.right[:, 0], strict=True))
    several = []
    for name, rows, right in larger:
        size = "both" if len(lone.names) == 2 else name.removesuffix(" labels")
        several.append((f"Unsure: {size} labels", rows, right))
    return {name: (rows, right) for name, rows, right in (*singles, *several, empty) if rows}


def _intervals(state: State, alpha: float) -> str:
    """The mean interval of rows with like predictions."""
    guarantee, sets = state.guarantee, cast(Intervals, state.evaluation.sets)
    if len(sets) < FEWEST_IN_A_MEAN:
        return ""
    cutoffs, words = guarantee.evaluation_cutoffs(alpha), words_of(sets)
    lower, upper = shown_ends(sets, cutoffs)
    ends = np.array([lower, sets.centre, upper])
    weights, is_finite = state.evaluation.size_weights, np.isfinite(sets.sizes_at(cutoffs))
    usable = np.flatnonzero(is_finite & ~np.isnan(ends).any(axis=0) & (weights > 0))
    if not (count := min(len(usable) // FEWEST_IN_A_MEAN, MOST_RANGES)):
        return ""
    parts = np.array_split(usable[np.argsort(sets.centre[usable], kind="stable")], count)
    means = np.array([np.average(ends[:, rows], 1, weights[rows]) for rows in parts])
    places = Axis.around(means).place(means).clip(0, 100)
    columns = {
        words.centre.capitalize(): (f"about {wording.number(centre)}" for centre in means[:, 1]),
        f"Its {words.noun}, on average": ends_texts(sets, means.T[::2]),
        "": (_bar(("pale", low, high), ("dark", at - 0.4, at + 0.4)) for low, at, high in places),
    }
    if state.evaluation.is_test and guarantee.states_coverage:
        held = guarantee.outcomes(np.array([alpha]), np.arange(len(sets)))[1][:, 0]
        columns["Holds the truth"] = (
            percent(np.average(held[rows], weights=weights[rows])) for rows in parts
        )
    caption = f"Of {_rows(state, len(usable))}"
    caption += f", in {count} equal parts from low {words.centre}s to high." if count > 1 else "."
    caption += f" The dark mark is the {words.centre}."
    if left_out := len(sets) - len(usable):
        caption += f" Left out: {counted(left_out, 'row')} with an endless or empty {words.noun}."
    return _picture(columns, caption)


def _held_and_missed(state: State, coverage: float | None) -> str:
    if coverage is None:
        return ""
    names = ("Holds the truth", "Misses") if state.setup.task.has_target else ("Usual", "Unusual")
    columns = {
        "Result": names,
        "Share of rows": map(percent, (coverage, 1 - coverage)),
        "": (_split_bar(coverage, coverage), _split_bar(0, 1 - coverage)),
    }
    return _picture(columns, "Estimated from the test rows.")


def _outcomes(state: State, alpha: float) -> str:
    decision = cast(Decision, state.guarantee)
    chosen, hit, right = decision.outcome_shares(np.array([alpha]))[:, 0]
    shares = np.maximum([hit, chosen - hit, right - hit, 1 - chosen - right + hit], 0)
    colours = [{"✓": "blue", "✗": "orange"}.get(name[0], "grey") for name in decision.OUTCOMES]
    columns = {
        "What happens": decision.OUTCOMES,
        f"Of {per_rows(state):,} rows": (f"{per_rows(state) * share:,.0f}" for share in shares),
        "": (_bar((colour, 0, 100 * own)) for colour, own in zip(colours, shares, strict=True)),
    }
    return _picture(columns, f"Estimated from the {decision.estimated_from} rows.")


def _periods(state: State, alpha: float) -> str:
    """From the record, which a file without rows also has, and which every update extends."""
    tracking = cast(Tracking, state.guarantee)
    record, at = tracking.record, tracking.place(alpha)
    count = min(len(record.rows), int(record.rows.sum()) // FEWEST_IN_A_MEAN, MOST_PERIODS)
    if not (count and tracking.states_coverage):
        return ""
    parts = np.array_split(np.arange(len(record.rows)), count)
    rows = np.array([record.rows[own].sum() for own in parts])

    def means(totals: Floats) -> Floats:
        return np.array([totals[own, 0, at].sum() for own in parts]) / rows

    held = 1 - means(record.misses)
    columns: dict[str, Iterable[str]] = {
        "Period up to": (time_text(record.ends[own[-1]], tracking.dated)[:16] for own in parts)
    }
    column, title = size_column(state)
    if column == "mean_size":
        columns[title] = map(wording.number, means(record.sizes))
    columns[""] = (_split_bar(share, 1) for share in held)
    columns["Holds the truth" if state.setup.task.has_target else "Usual"] = map(percent, held)
    caption = f"Of {counted(int(rows.sum()), tracking.NOUN)} so far."
    return _picture(columns, f"{caption} {_COLOURS if state.setup.task.has_target else ''}")


def _rows(state: State, count: int) -> str:
    weighted = "weighted " if state.evaluation.is_weighted else ""
    return counted(count, f"{weighted}{state.setup.evaluation_role.name.lower()} row")


def _split_bar(held: float, whole: float) -> Markup:
    return _bar(("blue", 0, 100 * held), ("orange", 100 * held, 100 * whole))


def _bar(*parts: tuple[str, float, float]) -> Markup:
    """Each part has a colour and two ends, from 0 to 100. Unlike a background, SVG is printed."""
    shapes = "".join(
        f'<rect class="{colour}" x="{start:.1f}" width="{max(end - start, 0):.1f}" height="1"/>'
        for colour, start, end in parts
    )
    return Markup(
        f'<svg viewBox="0 0 100 1" preserveAspectRatio="none" aria-hidden="true">{shapes}</svg>'
    )


def _picture(columns: Mapping[str, Iterable[str]], caption: str) -> str:
    drawn = table(list(columns), zip(*columns.values(), strict=True))
    return f'<figure class="picture">{drawn}<figcaption>{escape(caption)}</figcaption></figure>'
