"""A feature that gives the target away is found from the training rows, and no other is."""

import numpy as np
import pytest

import simconf_core as sc
from simconf_core.analysis.checks.assumptions import markers_in_use
from simconf_core.analysis.checks.leaks import find_leaks
from simconf_core.examples import EXAMPLES
from simconf_core.planning import Role, prepare
from tests import samples

ROWS = 600
NOISE = np.random.default_rng(1).normal(size=ROWS)
NUMBERS = samples.regression(ROWS).rename(columns={"y": "total_cost"})
CLOSE = NUMBERS["total_cost"] + NOISE / 2
CHURN = NUMBERS[["x", "group"]].assign(churn=np.where(NOISE > 0.5, "Yes", "No"))


def leaks(frame, target, **plan):
    found = find_leaks(prepare(frame, sc.Plan(target, band="dkw", **plan)))
    return [name for leak in found for name in leak.columns]


@pytest.mark.parametrize(
    ("name", "values", "raised"),
    [
        ("labour_cost", CLOSE, True),
        ("LabourCost", -CLOSE, True),
        ("labour_cost", CLOSE + 5 * NOISE, False),
        ("weight", CLOSE, False),
        ("weight (total)", CLOSE, False),
        ("cost_last_year", CLOSE, False),
        ("cost_lag7", CLOSE, False),
        ("cost_2023", CLOSE, False),
        ("weight", np.exp(NUMBERS["total_cost"]), True),
    ],
)
def test_a_close_feature_is_raised_only_if_exact_or_named_like_the_target(name, values, raised):
    assert leaks(NUMBERS.assign(**{name: values}), "total_cost") == ([name] if raised else [])


def test_a_word_that_most_columns_have_says_nothing():
    frame = NUMBERS.assign(near=CLOSE).add_prefix("sensor ")
    assert leaks(frame, "sensor total_cost") == []


def test_a_column_that_is_filled_in_for_one_class_only_is_raised():
    reason = CHURN["group"].where(CHURN["churn"] == "Yes")
    assert leaks(CHURN.assign(reason=reason), "churn") == ["reason"]
    assert leaks(CHURN.assign(reason=CHURN["group"].where(CHURN["x"] > 0)), "churn") == []


def test_classes_of_one_row_each_are_not_given_away_by_any_number():
    assert leaks(NUMBERS.assign(name=[f"n{row}" for row in range(ROWS)]), "name") == []


@pytest.mark.parametrize("plan", [{}, {"unit": "patient"}, {"time": "patient"}])
def test_only_training_rows_are_read(plan):
    plan = plan | {"split": (0.5, 0.3, 0.2)}
    frame = NUMBERS.assign(patient=np.arange(ROWS) // 3, copy=NOISE)
    trains = prepare(frame, sc.Plan("total_cost", **plan)).roles == Role.TRAIN
    for copied, expected in ((trains, ["copy"]), (~trains, [])):
        changed = frame.assign(copy=frame["total_cost"].where(copied, 100 * NOISE))
        assert leaks(changed, "total_cost", **plan) == expected


def test_python_is_told_the_argument_and_it_mends():
    frame = NUMBERS.assign(labour_cost=CLOSE).rename(columns={"x": "hours"})
    plan = {"model": "linear", "score": "absolute"}
    (warning,) = sc.analyze(frame, sc.Plan("total_cost", **plan)).warnings
    assert warning.startswith("'labour_cost' is named like 'total_cost'")
    assert "--features" in warning
    assert sc.analyze(frame, sc.Plan("total_cost", features=["hours"], **plan)).warnings == ()


@pytest.mark.parametrize("name", EXAMPLES)
def test_no_example_is_doubted(name):
    setup = prepare(EXAMPLES[name].table(), EXAMPLES[name].plan)
    assert (find_leaks(setup), markers_in_use(setup)) == ([], [])


@pytest.mark.parametrize(
    ("file", "target", "expected", "markers"),
    [
        ("AirQualityUCI.csv", "C6H6(GT)", ["PT08.S2(NMHC)"], ["-200"]),
        ("parkinsons_updrs.data", "total_UPDRS", ["motor_UPDRS"], []),
        ("penguins.csv", "species", [], []),
        ("penguins.csv", "body_mass_g", [], []),
        *(
            (file, None, [], [])
            for file in (
                "Concrete_Data.xls",
                "Telco-Customer-Churn.csv",
                "adult-test.csv",
                "airfoil_self_noise.dat",
                "ecoli.data",
                "insurance.csv",
                "kin8nm.txt",
                "mammography.csv",
                "winequality-white.csv",
            )
        ),
    ],
)
def test_real_tables_draw_their_known_faults_and_no_others(
    real_data, file, target, expected, markers
):
    frame = sc.read_table(real_data / file).frame
    target = target or frame.columns[-1]
    assert leaks(frame, target) == expected
    assert [own.text for own in markers_in_use(prepare(frame, sc.Plan(target)))] == markers
