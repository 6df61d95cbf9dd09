"""The page for a manager, in plain words. Every list is cut short, so that it prints on one."""

import datetime
import re
from collections.abc import Iterable, Iterator
from html import escape
from typing import Any, cast

import numpy as np

from simconf_core import wording
from simconf_core.analysis.groups import coverage_by, finding
from simconf_core.errors import counted, quoted
from simconf_core.frames.labels import label_text
from simconf_core.guarantees.ladder import Decision
from simconf_core.plan import target_title
from simconf_core.planning import Role
from simconf_core.sets import Intervals, LabelSets, Limits, SeveralLabelSets
from simconf_core.state import State
from simconf_core.state.group_estimates import plausible_shares
from simconf_core.views.pictures.labels import FEWEST_ROWS_TO_NAME, tallies
from simconf_core.views.pictures.rows import cell_text
from simconf_core.views.readouts import size_column
from simconf_core.views.report.doubts import doubts
from simconf_core.views.report.still import still_pictures
from simconf_core.wording import percent

MOST_WEAK_GROUPS = 3
# Fewer test rows, or units, than this can hardly show that a group falls short.
FEW_TEST_DRAWS = 100
# In characters, what fits under the headings of a Letter or A4 page in a wide font, and in a line.
PAGE, LINE = 3900, 110
# A last sentence that tells the analyst which setting to change. The audit trail keeps it.
_SETTING = re.compile(r"(?<=\.) [^.]*(\b(Data|Calibrate|Monitor) page|\(--\w)[^.]*\.$")


def title(state: State) -> str:
    if not (target := target_title(state.plan)):
        return "Finding unusual rows"
    if state.plan.positive is not None:
        return f"Flagging rows where {cell_text(target, 60)} is {cell_text(state.plan.positive)}"
    return f"Predicting {cell_text(target, 60)}"


def first_page(state: State, facts: dict[str, Any], source: str | None) -> str:
    limits = [*state.guarantee.shortfall(facts["alpha"]), *_attempts(state)]
    sections = {
        "What is promised": _text(facts["guarantee"], "claim")
        + "".join(_text(limit, "warning") for limit in limits)
        + _text(" ".join(_conditions(state)))
        + _text(" ".join(_trial(state, facts))),
        f"What the {state.guarantee.RESULTS} look like": _text(_what_a_row_gets(state, facts))
        + still_pictures(state, facts),
        "Who is missed": _who_is_missed(state, facts),
    }
    room = PAGE - _room_taken("".join(sections.values()))
    sections["What was doubtful in the data"] = _doubts(state, room)
    return (
        f'<section id="summary"><h1>{escape(title(state))}</h1>'
        + _text(_origin(state, source), "quiet")
        + "".join(f"<h2>{heading}</h2>{body}" for heading, body in sections.items())
        + "</section>"
    )


def _text(words: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(words)}</p>' if words else ""


def _origin(state: State, source: str | None) -> str:
    setup, today = state.setup, datetime.date.today()
    rows = counted(sum(map(setup.count, Role)), "row")
    table = f"{cell_text(source, 100)}, {rows}" if source else f"a table of {rows}"
    model = f"Model: {state.recipe.plain_model}, from {counted(len(setup.inputs), 'column')}."
    if setup.supplied:
        model = f"It judges the table's own predictions, in {quoted(setup.inputs, 2)}."
    return f"From {table}. Report of {today.day} {today:%B %Y}. {model}"


def _attempts(state: State) -> Iterator[str]:
    if state.attempt_cautions:
        count = len(state.attempts.value)
        yield f"{count} plans were tried on this data. The confidence is lowered to allow for that."


def _conditions(state: State) -> Iterator[str]:
    guarantee, plan = state.guarantee, state.plan
    if not guarantee.states_coverage:
        return
    if not guarantee.STATES_CONFIDENCE:
        covered = "whose truth is in their set" if plan.target else "that are called usual"
        yield (
            f"Coverage is the share of rows {covered}. Later rows may differ in any way, so "
            "nothing is promised for the next ones: the target is met only in the long run, and "
            "only if the analysis is updated as the truth arrives."
        )
    else:
        yield (
            "This is an average over new rows that are like those of this table. It says nothing "
            "of any one row, and it may fail if the rows change. The confidence allows for the "
            "luck of which rows were in the table."
        )
    if plan.prevalence:
        yield "Only the share of positives may differ, and every figure is for the share above."
    if plan.weight:
        yield "Each row counts in proportion to its weight, here and in the trial."
    elif plan.unit:
        yield f"Each {state.setup.noun} counts equally, however many rows it has."
    if state.setup.supplied:
        yield "The predictions must come from a model that never learnt from these rows."


def _trial(state: State, facts: dict[str, Any]) -> Iterator[str]:
    """For later rows, the promise itself says how they fared."""
    guarantee, setup = state.guarantee, state.setup
    if not guarantee.STATES_CONFIDENCE:
        return
    measures = ("coverage",) if guarantee.GIVES_SETS else cast(Decision, guarantee).CERTIFIED
    words = {
        "coverage": "the truth was held for {}" if setup.task.has_target else "{} were usual",
        "accuracy": "{} of the answers were right",
        "recall": "{} of the positives were flagged",
        "precision": "{} of the flags were right",
    }
    if state.plan.prevalence:
        words["precision"] = "at that share of positives {} of the flags would be right"
    if guarantee.GIVES_SETS and guarantee.MEASURE == "recall":
        words["coverage"] = "the sets held {} of a row's true labels"
    shares = {name: facts[f"test_{name}"] for name in measures}
    found = [words[name].format(percent(own)) for name, own in shares.items() if own is not None]
    if not found:
        return
    count = _test_count(state)
    yield (
        f"In a trial on {counted(count, f'test {setup.noun}')}, kept apart from the rest, "
        f"{' and '.join(found)}."
    )
    if guarantee.GIVES_SETS:
        draws = np.array(setup.test_draws * guarantee.share_concerned)
        low, high = plausible_shares(shares["coverage"] * draws, draws)
        span = (
            f"{wording.floor_percent(float(low), 0)} to {wording.ceiling_percent(float(high), 0)}"
        )
        yield f"A trial varies by chance: this one fits any true share from {span}."
    else:
        yield "A trial varies by chance, so it may fall on either side of the promise."


def _test_count(state: State) -> int:
    return state.setup.unit_counts.get("test", state.setup.count(Role.TEST))


def _what_a_row_gets(state: State, facts: dict[str, Any]) -> str:
    plan, sets = state.plan, state.evaluation.sets
    if plan.positive is not None:
        positive = quoted([plan.positive])
        return f"A row is flagged if it is likely enough to be positive, which means {positive}."
    if not state.guarantee.GIVES_SETS:
        words = "A row is answered if the model is sure enough, and is otherwise passed on."
        if plan.tolerance is None:
            return words
        return f"{words} An answer is right if it is within {plan.tolerance:,.12g} of the truth."
    if isinstance(sets, SeveralLabelSets):
        words = "Each row gets a set of the labels that it may have."
    elif isinstance(sets, LabelSets):
        words = "Each row gets a set of labels: one where the model is surest, and more where not."
    elif isinstance(sets, Limits):
        past = "exceed" if sets.side == "upper" else "fall below"
        words = f"Each row gets a limit that its true value should not {past}."
    elif isinstance(sets, Intervals):
        words = "Each row gets an interval: a range in which its true value should lie."
    else:
        return "Each row is called usual or unusual. Some ordinary rows are called unusual too."
    if facts["mean_size"] is None:
        return words
    size = wording.number(float(facts["mean_size"]))
    return f"{words} The {size_column(state)[1].lower()} is {size}."


def _who_is_missed(state: State, facts: dict[str, Any]) -> str:
    weak = facts["weak_groups"]
    if not state.guarantee.states_coverage:
        return _text("This is not known, as no coverage is stated.")
    worst = [*_least_covered(facts), *_most_missed_label(facts), *_worst_served(state, facts)]
    least = _text(" ".join(worst))
    if weak is None:
        return least or _text("This is not known, as the analysis holds no test rows.")
    if not weak and state.setup.test_draws < FEW_TEST_DRAWS:
        few = counted(_test_count(state), f"test {state.setup.noun}")
        return least + _text(
            f"No group stands out, but with only {few} a shortfall is easily hidden."
        )
    if not weak:
        return least + _text(
            "A search of the columns found no group that falls far short. It can overlook a small "
            "group, or a shortfall of a few points."
        )
    shown = weak[:MOST_WEAK_GROUPS]
    which = f" The worst {len(shown)} of {len(weak):,} are:" if len(shown) < len(weak) else ""
    opening = f"The promise is an average, and some groups fall clearly short of it.{which}"
    return least + _text(opening) + weak_list(state, shown)


def _least_covered(facts: dict[str, Any]) -> Iterator[str]:
    """Of forecasts."""
    if len(series := facts.get("worst_series") or []) > 1:
        name, share = cell_text(label_text(series[0]["series"])), percent(series[0]["coverage"])
        yield f"The least covered series is {name}, at {share}."
    horizons = [own for own in facts.get("horizons", ()) if own["coverage"] is not None]
    if len(horizons) > 1:
        worst = min(horizons, key=lambda own: own["coverage"])
        ahead, share = counted(worst["horizon"], "step"), wording.floor_percent(worst["coverage"])
        yield f"Coverage is lowest {ahead} ahead, at {share}."


def _most_missed_label(facts: dict[str, Any]) -> Iterator[str]:
    judged = [own for own in facts.get("labels", ()) if own["test_rows"] >= FEWEST_ROWS_TO_NAME]
    if judged := [own for own in judged if own["test_recall"] is not None]:
        worst = min(judged, key=lambda own: own["test_recall"])
        yield (
            f"No single label is promised. The most missed, {quoted([worst['label']])}, was in "
            f"the set for {percent(worst['test_recall'])} of its {worst['test_rows']:,} test rows."
        )


def _worst_served(state: State, facts: dict[str, Any]) -> Iterator[str]:
    """What the search for weak groups does not look at: single units, and lone labels."""
    plan, alphas = state.plan, np.array([facts["alpha"]])
    if not (state.has_test_rows and state.guarantee.bands):
        return
    if plan.unit and _test_count(state) < FEW_TEST_DRAWS:
        share = percent(coverage_by(state, plan.unit, facts["alpha"])["coverage"].min())
        yield f"The least covered test {state.setup.noun} was held for {share} of its rows."
    if state.setup.labels:
        lone = tallies(state, state.guarantee.cutoffs(alphas))[1]
        is_low = lone.short_of(1 - alphas) & (lone.rows >= FEWEST_ROWS_TO_NAME)
        if is_low.any():
            shares = np.where(is_low, lone.right / lone.rows.clip(1), np.inf)[:, 0]
            yield (
                f"A set with only {quoted([lone.names[shares.argmin()]])} is right just "
                f"{percent(shares.min())} of the time: the promise is about all sets together."
            )


def weak_list(state: State, weak: list[dict[str, Any]]) -> str:
    found = (finding(state, **own) for own in weak)
    return bullets(f"{words[0].upper()}{words[1:]}." for words in found)


def bullets(sentences: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    return f"<ul>{items}</ul>" if items else ""


def _room_taken(html: str) -> int:
    """In characters. A table's row fills a line, and a paragraph's last line is half empty."""
    lines = html.count("<tr>") + (html.count("</p>") + html.count("</li>")) / 2
    return len(re.sub("<.*?>", "", html)) + int(LINE * lines)


def _doubts(state: State, room: int) -> str:
    """The first doubt is always shown, and as many more, and then notes, as there is room for."""
    found = doubts(state)
    notes, shown = [_SETTING.sub("", note) for note in (*found, *state.setup.notes)], 0
    for note in notes:
        room -= _room_taken(bullets([note]))
        if room < 0 and (shown or not found):
            break
        shown += 1
    opening = "" if found else "simconf's checks found nothing doubtful."
    if not state.setup.has_rows:
        opening = f"This was saved without its rows, so not every check could be run. {opening}"
    opening += " It noted this:" if shown and not found else ""
    rest = [(len(found) - shown, "more doubt"), (len(notes) - max(shown, len(found)), "more note")]
    more = " and ".join(counted(count, noun) for count, noun in rest if count > 0)
    return (
        _text(opening)
        + bullets(notes[:shown])
        + _text(more and f"The audit trail has {more}.", "quiet")
    )
