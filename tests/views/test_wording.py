"""What is shown never claims more than is certified."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simconf_core as sc
from simconf_core import wording
from simconf_core.analysis import state_of
from simconf_core.bands.alphas import alpha_stops
from simconf_core.options import SCORES
from simconf_core.plan import SCORE_TITLES
from simconf_core.views.figures import all_figures
from simconf_core.views.readouts import plan_lines
from tests import samples
from tests.samples import supplied

STOPS = alpha_stops((0.001, 0.5))


def read(text):
    return float(text.replace(",", "").replace("∞", "inf"))


@given(st.lists(st.integers(-(10**12), 10**12), min_size=1, unique=True), st.integers(-20, 8))
def test_thresholds_are_rounded_up_and_stay_apart(digits, power):
    values = [float(f"{whole}e{power}") for whole in digits]
    shown = list(map(read, wording.rounded_up(values)))
    assert len(set(shown)) == len(values)
    assert all(
        0 <= up - exact <= 1e-3 * abs(exact) for up, exact in zip(shown, values, strict=True)
    )


def test_explore_shows_each_threshold_on_its_safe_side():
    frame = pd.DataFrame({"score": 1 + np.random.default_rng(0).random(2000) / 100})
    analysis = sc.analyze(frame, sc.Plan(predictions="score"))
    exact = analysis.curve()["threshold"]
    shown = pd.Series(all_figures(state_of(analysis), STOPS, "")["readouts"][2]["texts"]).map(read)
    assert (shown >= exact).all()
    assert shown.nunique() == exact.nunique() > 400


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((1.006, 3.001), "1.00 to 3.01"),
        ((0.999997, 3.000003), "1.00 to 3.00"),
        ((45000.11, 45000.29), "45,000.11 to 45,000.29"),
        ((-np.inf, np.inf), "−∞ to ∞"),
        ((0, 0), "0.00 to 0.00"),
    ],
)
def test_an_interval_is_rounded_outwards(ends, text):
    assert wording.interval(*ends) == text


def test_bounds_are_not_called_everything():
    analysis = supplied(samples.predictions(60), bounds=(-50, 50))
    facts = analysis.certificate(0.01)
    assert "only if no value lies outside the bounds" in facts["guarantee"]
    status = all_figures(state_of(analysis), STOPS, "")["status"][0]["text"]
    assert "everything" not in " ".join([facts["guarantee"], *facts["warnings"], status])


def with_small_group(calibration, test):
    frame = samples.predictions(800).assign(part=["calibration", "test"] * 400)
    frame.loc[: 2 * calibration - 1 : 2, "group"] = "small"
    frame.loc[1 : 2 * test : 2, "group"] = "small"
    return supplied(frame, "pred", by="group", split="part")


@pytest.mark.parametrize("test_rows", [0, 20])
def test_a_width_is_not_met_while_a_group_is_infinite(test_rows):
    analysis = with_small_group(25, test_rows)
    first = analysis.curve().query("threshold < inf")["alpha"].min()
    (goal,) = all_figures(state_of(analysis), STOPS, "")["goals"]
    found = next(a for a, size in zip(STOPS, goal["values"], strict=True) if size is not None)
    assert found == analysis.alpha_for_size(1000) == first > 0.15


def test_a_group_that_is_infinite_at_every_alpha_is_named():
    assert (
        "outside 'small'"
        in all_figures(state_of(with_small_group(2, 5)), STOPS, "")["goals"][0]["text"]
    )
    with pytest.raises(sc.InputError, match="'small' has too few rows"):
        with_small_group(2, 5).alpha_for_size(1000)
    with pytest.warns(UserWarning, match="leaves out 'small'"):
        with_small_group(2, 0).alpha_for_size(1000)


@given(st.floats(-1e9, 1e9, allow_subnormal=False), st.booleans())
def test_one_threshold_is_short_and_rounded_to_the_side_asked_for(value, downwards):
    shown = float(wording.threshold(value, downwards).replace(",", ""))
    gap = value - shown if downwards else shown - value
    assert -1e-12 * abs(value) <= gap <= 1.001e-3 * abs(value)


def test_no_score_is_named_in_code_to_an_analyst():
    assert tuple(SCORE_TITLES) == SCORES
    state = state_of(supplied(samples.probabilities(), score="aps"))
    said = f"{plan_lines(state)} {state.recipe.title_for('both')}"
    assert "adapt to hard rows" in said and "aps" not in said
