"""What a plan comes to before anything runs. It all follows from counts."""

from dataclasses import replace

import numpy as np
import streamlit as st

from simconf_core import wording
from simconf_core.bands.band import smallest_alpha
from simconf_core.bands.sample_size import rows_needed
from simconf_core.errors import counted, quoted
from simconf_core.frames.times import interval_text
from simconf_core.plan import PREDICTION, Plan, plan_band, target_columns, target_title
from simconf_core.planning import Role, Setup
from simconf_core.planning.short_tables import IS_SHORT
from simconf_core.planning.split import usual_alpha
from simconf_core.planning.weights import THINNED
from simconf_core.planning.width import LEARNT
from simconf_core.ui import navigation, text

FEW_CALIBRATION_ROWS = 400


def show_subject(file: str, setup: Setup) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="subject"):
        text.claim(subject_sentence(file, setup))
        navigation.button("data", "Change", primary=False)


def subject_sentence(file: str, setup: Setup) -> str:
    columns = counted(len(setup.inputs), "column")
    if not setup.task.has_target:
        return f"Find the unusual rows of {file}, by {columns}."
    kind = f"{len(setup.labels):,} classes" if setup.labels else "a number"
    kind = kind if setup.task.predicts_one else f"{len(target_columns(setup.plan)):,} labels"
    source = "with your model's predictions" if setup.supplied else f"from {columns}"
    return f"Predict “{target_title(setup.plan)}” ({kind}) in {file}, {source}."


def show_split(setup: Setup) -> None:
    sets, learnt = setup.promise.GIVES_SETS, "width" if setup.plan.side == "both" else "distance"
    parts = {
        Role.TRAIN: "to train a model" if setup.trains else f"to learn the {learnt}",
        Role.CALIBRATION: "to calibrate the guarantee",
        Role.TEST: "to estimate size and coverage" if sets else "to estimate the results",
    }
    if setup.plan.time:
        first = "later" if setup.trains else "earlier"
        parts |= {Role.CALIBRATION: f"{first}, to start from", Role.TEST: "the latest, to replay"}
    blocks = [
        f'<div class="{"sc-main" if role == Role.CALIBRATION else ""}" style="flex-grow:{count}">'
        f"<b>{counted(count, setup.noun)}</b><span>{purpose}</span></div>"
        for role, purpose in parts.items()
        if (count := _draws(setup, role))
    ]
    st.html(f'<div class="sc-parts">{"".join(blocks)}</div>')
    text.notes(note for note in setup.notes if note.startswith((IS_SHORT, *LEARNT, THINNED)))


def show_reach(setup: Setup, misreading: str | None = None) -> None:
    """The smallest α that the calibration rows can certify. It depends on their count alone.

    `misreading` warns that the plan ignores columns of forecasts. Nothing is promised beside it.
    """
    if misreading:
        text.notice(misreading, "warning")
    elif setup.plan.time:
        every = interval_text(setup.plan.update_every, setup.plan.time)
        text.notice(
            "Nothing can be certified for the next batch of later rows. Instead the sets widen or "
            f"narrow as you update, {every}, and that holds the coverage in the long run."
            + _forecast_promise(setup.plan)
        )
    if not _has_band(setup) or setup.plan.by == PREDICTION:
        return
    groups = setup.groups
    rows = setup.positions(Role.CALIBRATION)
    if not len(rows := rows[setup.promise.concerns(setup.truths[rows])]):
        return
    sizes = np.bincount(setup.group_codes(rows), minlength=len(groups))
    fewest, plan = int(sizes[sizes > 0].min()), setup.plan
    alpha = smallest_alpha(plan_band(plan, fewest, int(np.count_nonzero(sizes))))
    subject = counted(fewest, f"calibration {setup.noun}")
    if plan.by is not None:
        name = quoted([groups.names[int(np.argmax(sizes == fewest))]])
        subject = f"The {subject} of the group {name}"
        if absent := [own for own, n in zip(groups.names, sizes, strict=True) if not n]:
            text.notice(
                f"No calibration row is in the group {quoted(absent)}, so it will get the full "
                "set.",
                "warning",
            )
        if np.count_nonzero(sizes > fewest):
            subject += ", the smallest that has any," if absent else ", the smallest,"
    if alpha is None:
        text.notice(
            f"{subject} cannot certify any coverage in the range, so the sets will hold "
            "everything. Add more, or lower the confidence.",
            "warning",
        )
    else:
        usual, more = usual_alpha(plan), ""
        if plan.unit and alpha > usual:
            needed = rows_needed(lambda n: plan_band(plan, n, int(np.count_nonzero(sizes))), usual)
            more = f" For α = {usual:g} it would take about {needed:,}." if needed else ""
        text.notice(
            f"{subject} can certify coverage of up to {wording.plain_percent(1 - alpha)}. So α, "
            f"the share of rows that the sets may miss, can go down to {alpha:g}.{more}",
            "info" if alpha <= usual_alpha(plan) else "warning",
        )


def _forecast_promise(plan: Plan) -> str:
    """Sentences to append to another, or nothing."""
    promise = ""
    if plan.origin or plan.horizon:
        promise = " It holds for each horizon, and a forecast uses only truths known at its origin."
    if plan.series and plan.series != plan.by:
        promise += " The promise is for all series together, and not for each one."
    return promise


def without_test_rows(setup: Setup) -> tuple[tuple[int, int, int], str] | None:
    """For a short table: the split in which the test rows calibrate too, and what that gains."""
    plan = setup.plan
    train, calibration, test = (_draws(setup, role) for role in list(Role)[:3])
    if not _has_band(setup) or plan.weight or not test or calibration > FEW_CALIBRATION_ROWS:
        return None
    few, many = (plan_band(replace(plan, by=None), n) for n in (calibration, calibration + test))
    least, new_least = smallest_alpha(few), smallest_alpha(many)
    if new_least is None:
        return None
    if plan.by is not None:
        return (train, many.n, 0), "Each group gets more rows. You lose the test rows' estimates."
    gains = []
    if least is None or new_least < least:
        before = "" if least is None else f" and not {least:g}"
        gains.append(f"α can go down to {new_least:g}{before}")
    if least is not None:
        alpha = max(min(0.1, plan.alpha_range[1]), least)
        covered, new_covered = (round(band.rank(alpha) / (band.n + 1), 3) for band in (few, many))
        # With very few rows both may need their largest score, and the larger sample's is larger.
        if new_covered < covered:
            gains.append(
                f"at α = {alpha:g} sets need only be large enough for {new_covered:.1%} of rows, "
                f"not {covered:.1%}"
            )
    if not gains:
        return None
    return (train, many.n, 0), (
        f"With {counted(many.n, f'calibration {setup.noun}')} and not {few.n:,}, "
        f"{', and '.join(gains)}. You lose the test rows' estimates."
    )


def _has_band(setup: Setup) -> bool:
    return setup.promise.GIVES_SETS and setup.promise.STATES_CONFIDENCE


def _draws(setup: Setup, role: Role) -> int:
    return len(setup.independent(setup.positions(role)))
