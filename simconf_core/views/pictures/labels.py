"""Sets of labels as a reviewer will meet them: their sizes, the commonest, and a few rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from scipy.special import betainc

from simconf_core.analysis.choosing import listed_choice
from simconf_core.arrays import Bools, Floats, Ints, members
from simconf_core.errors import quoted
from simconf_core.guarantees.coverage import weight_within
from simconf_core.sets.label_sets import LabelSets
from simconf_core.state import State
from simconf_core.views.pictures.rows import (
    cell_text,
    held,
    rows_panel,
    sample,
    spread_out,
    verdicts,
)
from simconf_core.views.pictures.stops import per_stop, runs
from simconf_core.wording import percent

SIZE_STEPS = np.array([1, 2, 3, 4, 6, 11, 31, 101])
MOST_SHOWN_LABELS = 8
MOST_LONE_LABELS = 10
_WIDTHS = ["32%", "4.5rem", "", "8rem"]
COMMON_SETS = 5
LARGEST_NAMED_SET = 4
MOST_COUNTED_ROWS = 10_000
# Fewer rows are not shown apart in a file that is passed on, as one could be recognised.
FEWEST_ROWS_TO_NAME = 5
# The chance that some accuracy is called too low at a stop, when none is.
FALSE_ALARM = 0.05
LOW = "is right less often than the certified figure, which is about all sets together."


@dataclass(frozen=True)
class Tally:
    """Kind of set × stop: the rows that get it, and those of them whose truth it holds.

    With the plan's weights, a row counts as its share of the cap.
    """

    names: list[str]
    rows: Floats
    right: Floats

    def take(self, kinds: Ints) -> "Tally":
        return Tally([self.names[at] for at in kinds], self.rows[kinds], self.right[kinds])

    def short_of(self, headline: Floats) -> Bools:
        # The binomial's lower tail, for counts that need not be whole.
        wrong = self.rows - self.right
        chance = np.where(wrong > 0, betainc(wrong, self.right + 1, 1 - headline), 1)
        return chance < FALSE_ALARM / max(len(self.names), 1)


def label_pictures(state: State, alphas: Floats, rows: bool) -> dict[str, Any]:
    guarantee, total = state.guarantee, state.evaluation.size_weights.sum()
    cutoffs, fewest = guarantee.cutoffs(alphas), 1 if rows else FEWEST_ROWS_TO_NAME
    # Calibration rows would flatter the sets, so without test rows no accuracy is shown.
    headline = guarantee.coverage(guarantee.thresholds(alphas))[0].min(axis=0)
    judged = headline if state.evaluation.is_test else None
    every_size, every_lone = tallies(state, cutoffs)
    singles = every_size.take(np.array([1]))
    sizes = every_size.take(np.arange(0 if every_size.rows[0].any() else 1, len(every_size.names)))
    lone = every_lone.take(np.flatnonzero(every_lone.rows.max(axis=1) >= fewest))
    short = lone.short_of(headline) & state.evaluation.is_test
    # Of many labels, those that fall short come first, then the commonest.
    listed = np.sort(np.lexsort((-lone.rows.max(axis=1), -short.sum(axis=1)))[:MOST_LONE_LABELS])
    if len(state.setup.labels) == 2:
        panels = [_split(every_lone, every_size, total, judged, fewest)]
    else:
        title = "Sets of one label"
        if len(listed) < len(lone.names):
            title += f": {len(listed)} of them"
        room = len(state.setup.labels) <= 3
        panels = [
            _bars("How large the sets are", "Size", sizes, total, judged) | {"main": True},
            _commonest(state, cutoffs, fewest) | {"main": True},
            _bars(title, "Label", lone.take(listed), total, judged) | {"main": room},
        ]
    if rows:
        panels.append(_label_rows(state, cutoffs))
    pointers = {f"A lone {quoted([lone.names[at]])}": short[at] for at in listed}
    pointers["A lone label"] = singles.short_of(headline)[0] & state.evaluation.is_test
    cost = "" if listed_choice(state, goal="answer") else ", as a new attempt"
    advice = f"To certify single labels, choose “Answer or pass on”{cost}."
    advice = advice if guarantee.STATES_CONFIDENCE else ""
    status = [
        {"runs": runs(own), "text": f"{what} {LOW}", "advice": advice, "calm": True}
        for what, own in pointers.items()
        if own.any()
    ]
    if state.plan.by is None:
        open_ended = cutoffs[0] >= cast(LabelSets, state.evaluation.sets).unseen
        text = "At this α every set means 'any label': the model gave some true labels no chance."
        status.append({"runs": runs(open_ended), "text": text})
    return {
        "panels": panels,
        "goals": [("% of single labels at least", 100 * singles.rows[0] / total, True)],
        "status": status,
    }


def tallies(state: State, cutoffs: Floats) -> tuple[Tally, Tally]:
    """By size, from the empty sets up, and by lone label."""
    classes, stops = len(state.setup.labels), cutoffs.shape[1]
    sizes = SIZE_STEPS[classes >= SIZE_STEPS]
    at_least = np.zeros((2, len(sizes) + 2, stops))
    lone = np.zeros((2, classes, stops))
    for sets, chosen, own in _parts(state, cutoffs, np.arange(len(state.evaluation))):
        truth, weights = state.evaluation.truth[chosen], state.evaluation.size_weights[chosen]
        # A set has k labels or more from its kth least score on.
        entries = np.sort(sets.table, axis=1)[:, sizes - 1].T
        scores = sets.scores(truth)
        for at, entry in enumerate([np.full(len(sets), -np.inf), *entries]):
            both = (entry, np.maximum(entry, scores))
            at_least[:, at] += [_reached(each, weights, own) for each in both]
        for label, rows in members(sets.table.argmin(axis=1)):
            for at, some in enumerate([rows, rows[truth[rows] == label]]):
                one, two = (_reached(each, weights[some], own) for each in entries[:2, some])
                lone[at, label] += one - two
    spans = zip(sizes[1:], [*(sizes[2:] - 1), classes], strict=True)
    names = ["Empty", "1 label", *(f"{a} labels" if a == b else f"{a} to {b}" for a, b in spans)]
    by_size, lone = (np.abs(own).round(6) for own in (np.diff(at_least, axis=1), lone))
    return Tally(names, *by_size), Tally(_names(state), *lone)


def _reached(scores: Floats, weights: Floats, cutoffs: Floats) -> Floats:
    return weight_within(scores, np.zeros(len(scores), dtype=int), weights, cutoffs[None])


def _names(state: State) -> list[str]:
    return [cell_text(str(label)) for label in state.setup.labels.values]


def _parts(state: State, cutoffs: Floats, chosen: Ints) -> Iterator[tuple[LabelSets, Ints, Floats]]:
    """The chosen rows' sets and positions, in parts that each have one cut-off at each stop."""
    sets = cast(LabelSets, state.evaluation.sets)
    if state.setup.groups.per_label:
        positions = np.arange(cutoffs.shape[1], dtype=float)[::-1]
        yield sets.take(chosen).by_entry(cutoffs[:-1, ::-1]), chosen, positions
        return
    for group, rows in members(state.evaluation.groups[chosen]):
        yield sets.take(chosen[rows]), chosen[rows], cutoffs[group]


def share_bar(shares: Floats) -> dict[str, Any]:
    return {"kind": "bar", "widths": per_stop((100 * shares).round(1).tolist())}


def _bars(
    title: str, heading: str, tally: Tally, total: float, headline: Floats | None
) -> dict[str, Any]:
    rows = [
        [name, per_stop(map(percent, own)), share_bar(own)]
        for name, own in zip(tally.names, tally.rows / total, strict=True)
    ]
    headings = [heading, "Rows", ""]
    if headline is not None:
        headings.append("Right (estimate)")
        for row, texts in zip(rows, _accuracies(tally, headline), strict=True):
            row.append(per_stop(texts))
    return {"kind": "table", "title": title, "headings": headings, "widths": _WIDTHS, "rows": rows}


def _accuracies(tally: Tally, headline: Floats, words: str = "{}") -> Iterator[list[str]]:
    """For each kind of set, how often it is right at each stop."""
    for rows, right, short in zip(tally.rows, tally.right, tally.short_of(headline), strict=True):
        yield [
            words.format(percent(hits / count)) + (" ▼ low" if low else "") if count else "–"
            for count, hits, low in zip(rows, right, short, strict=True)
        ]


def _split(
    lone: Tally, sizes: Tally, total: float, headline: Floats | None, fewest: int
) -> dict[str, Any]:
    """Of two classes, a set is one of them, both or neither."""

    def part(name: str, tone: str, rows: Floats, notes: Any = "") -> dict[str, Any]:
        shares = rows / total
        own = {"widths": share_bar(shares)["widths"], "texts": per_stop(map(percent, shares))}
        return {"name": name, "tone": tone, "notes": notes, **own}

    right = (
        ["", ""] if headline is None else map(per_stop, _accuracies(lone, headline, "({} right)"))
    )
    first, second = (
        part(name if rows.max() >= fewest else "A rare class", tone, rows, notes)
        for name, tone, rows, notes in zip(
            lone.names, ("first", "second"), lone.rows, right, strict=True
        )
    )
    parts = [first, part("Unsure", "both", sizes.rows[2], "(both labels)"), second]
    parts += [part("Empty", "neither", sizes.rows[0])] if sizes.rows[0].any() else []
    return {"kind": "split", "wide": True, "title": "What the sets say", "parts": parts}


def _commonest(state: State, cutoffs: Floats, fewest: int) -> dict[str, Any]:
    """They are the ones that leave a reviewer a choice."""
    names, stops = _names(state), cutoffs.shape[1]
    chosen = sample(len(state.evaluation), MOST_COUNTED_ROWS)
    counts: dict[tuple[int, ...], Any] = {}
    weights = state.evaluation.size_weights
    for sets, part, own in _parts(state, cutoffs, chosen):
        order = np.argsort(sets.table, axis=1, kind="stable")[:, : LARGEST_NAMED_SET + 1]
        entries = np.take_along_axis(sets.table, order, axis=1)
        entries = np.column_stack([entries, np.full(len(sets), np.nan)])  # No label follows.
        for size in range(2, min(LARGEST_NAMED_SET, len(names)) + 1):
            kinds, codes = np.unique(np.sort(order[:, :size]), axis=0, return_inverse=True)
            for code, rows in members(codes.ravel()):
                if len(rows) > 1 or len(sets) < 1000:  # Or thousands of one-offs are counted.
                    found = _reached(entries[rows, size - 1], weights[part[rows]], own)
                    found -= _reached(entries[rows, size], weights[part[rows]], own)
                    counts[tuple(kinds[code])] = counts.get(tuple(kinds[code]), 0) + found
    titles = [" or ".join(names[label] for label in kind) for kind in counts]
    table = np.reshape(list(counts.values()), (-1, stops))
    listed = []
    for place in np.argsort(-table, axis=0, kind="stable")[:COMMON_SETS]:
        found = table[place, np.arange(stops)]
        shares = np.where(found >= fewest, found / weights[chosen].sum(), 0)
        if shares.any():
            named = (titles[at] if share else "" for at, share in zip(place, shares, strict=True))
            texts = (percent(share) if share else "" for share in shares)
            listed.append([per_stop(named), per_stop(texts), share_bar(shares), ""])
    sizes = f"2 to {LARGEST_NAMED_SET}" if len(names) > LARGEST_NAMED_SET else "several"
    title = f"The commonest sets of {sizes} labels"
    if len(chosen) < len(state.evaluation):
        title += f", in a sample of {len(chosen):,} rows"
    return {"kind": "table", "title": title, "headings": [], "widths": _WIDTHS, "rows": listed}


def _label_rows(state: State, cutoffs: Floats) -> dict[str, Any]:
    sets, names = cast(LabelSets, state.evaluation.sets), _names(state)
    # From clear rows to doubtful ones, by how soon a second label enters.
    doubt = -np.sort(sets.table[:5000], axis=1)[:, 1]
    chosen = spread_out(doubt, [0.1, 0.35, 0.6, 0.75, 0.87, 0.96, 1])
    truths, chips, sizes = state.evaluation.truth[chosen], [], []
    for at, truth in zip(chosen, truths, strict=True):
        own = (
            cutoffs[:-1] if state.setup.groups.per_label else cutoffs[[state.evaluation.groups[at]]]
        )
        inside = sets.table[at][:, None] <= own
        first = np.lexsort((sets.table[at], -inside.sum(axis=1)))[:MOST_SHOWN_LABELS]
        # A large set is cut short, so its true label leads.
        listed = first if len(names) <= MOST_SHOWN_LABELS else [truth, *first[first != truth]]
        labels = [[names[k], runs(inside[k]), bool(k == truth)] for k in listed]
        more = runs(inside.sum(axis=0) > inside[listed].sum(axis=0))
        chips.append({"kind": "chips", "labels": labels, "more": more})
        sizes.append(per_stop(inside.sum(axis=0).tolist()))
    return rows_panel(
        state,
        "Some rows, from clear to doubtful",
        chosen,
        [
            ("True label", "11%", (names[truth] for truth in truths)),
            ("Size", "3.2rem", sizes),
            ("Its set", "", chips),
            ("", "5.6rem", verdicts(held(state, cutoffs, chosen))),
        ],
    )
