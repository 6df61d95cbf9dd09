"""The guarantee for a row of a new unit."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simconf_core as sc
from tests import samples
from tests.samples import holds, quietly, supplied, trained

# Nine units in ten are small and quiet, and the rest large and noisy.
SHARES, ROWS, SCALES = np.array([0.9, 0.1]), np.array([3, 40]), np.array([1.0, 4.0])


def patients(count, seed, first=0, rows=ROWS, scales=SCALES):
    """A unit's errors share most of their size, and each is normal with its kind's scale."""
    random = np.random.default_rng(seed)
    kind = random.choice(2, count, p=SHARES)
    unit = np.repeat(np.arange(count), rows[kind])
    error = 0.96 * random.normal(size=count)[unit] + 0.28 * random.normal(size=len(unit))
    x = random.normal(size=len(unit))
    ward = np.array(["east", "west"])[random.choice(2, count)][unit]
    frame = {"patient": first + unit, "ward": ward, "pred": x, "y": x + scales[kind][unit] * error}
    return pd.DataFrame(frame)


def always_holds(seed, scales, **plan):
    curve = supplied(patients(150, seed, scales=scales), "pred", split=(0, 1.0, 0), **plan).curve()
    true = stats.halfnorm.cdf(curve["threshold"].to_numpy()[:, None] / scales) @ SHARES
    return bool((true >= curve["coverage_lower"] - 1e-12).all())


@pytest.mark.slow
def test_the_bound_holds_for_new_units_at_every_alpha_and_fails_without_unit():
    scales = np.array([1.0, 0.7])
    by_unit = sum(always_holds(seed, scales, unit="patient") for seed in range(500))
    by_row = sum(always_holds(seed, scales) for seed in range(100))
    print(f"held in {by_unit} of 500 by unit, and in {by_row} of 100 by row")
    assert by_unit >= 459
    assert by_row < 50


@pytest.fixture(scope="module")
def analysis():
    return supplied(patients(1500, 0), "pred", unit="patient")


def test_units_stay_whole_and_one_row_of_each_calibrates():
    analysis = trained(patients(200, 0), score="absolute", unit="Patient", by="ward")
    parts = {p: analysis.rows(p)["patient"] for p in ("train", "calibration", "test")}
    facts = analysis.certificate(0.2)
    assert sum(units.nunique() for units in parts.values()) == 200
    assert pd.concat(parts).nunique() == 200
    assert parts["calibration"].is_unique and not parts["test"].is_unique
    assert facts["units"] == {part: units.nunique() for part, units in parts.items()}
    assert facts["n"] == facts["units"]["calibration"]
    assert "patient" not in facts["inputs"]


def test_the_calibrating_row_is_drawn_evenly():
    frame = patients(2000, 0, rows=np.array([4, 4]))
    drawn = supplied(frame, "pred", unit="patient").rows("calibration").index % 4
    assert stats.chisquare(np.bincount(drawn)).pvalue > 0.01


def test_it_does_not_pass_for_a_share_of_all_rows(analysis):
    facts, rows = analysis.certificate(0.1), analysis.rows("test")
    held = pd.Series(holds(analysis.predict(rows, 0.1), rows["y"]))
    assert "for a row of a new patient at least" in facts["guarantee"]
    assert "of new rows" not in facts["guarantee"] and "not a share of all rows" in facts["scope"]
    assert facts["test_coverage"] == pytest.approx(
        held.groupby(rows["patient"].to_numpy()).mean().mean()
    )
    assert facts["test_coverage_by_row"] == pytest.approx(held.mean())
    assert held.mean() < 0.8
    (warning,) = analysis.warnings
    assert f"only {held.mean():.0%} of all rows" in warning


def test_it_says_what_supplied_predictions_and_a_coarser_unit_ask_for(analysis):
    assert "only if its folds were by patient" in " ".join(analysis.notes)
    frame = patients(300, 0).assign(session_id=lambda rows: rows["patient"] * 100 + rows.index % 2)
    assert "set unit='patient'" in " ".join(supplied(frame, "pred", unit="session_id").warnings)


def test_too_few_units_are_counted_as_units():
    warnings = supplied(patients(30, 0), "pred", unit="patient").certificate(0.01)["warnings"]
    assert "26 calibration patients cannot certify" in warnings[0]
    needed = int(warnings[0].split("about ")[1].split()[0])
    assert sc.make_band(needed).rank(0.01) <= needed


def test_rows_of_units_that_were_seen_are_pointed_out(analysis):
    with pytest.warns(UserWarning, match="In 5 rows, the patient also trained or calibrated"):
        analysis.predict(analysis.rows("calibration").head(), 0.1)


@pytest.mark.parametrize("rows", [True, False])
def test_it_survives_a_save(analysis, rows):
    analysis.save(file := io.BytesIO(), rows=rows)
    loaded, new = sc.load(file), patients(50, 1, first=5000)
    assert loaded.certificate(0.1) == analysis.certificate(0.1)
    pd.testing.assert_frame_equal(quietly(loaded, new, 0.1), quietly(analysis, new, 0.1))


@pytest.mark.parametrize(
    ("change", "plan", "message"),
    [
        ({"patient": lambda f: f["patient"].where(f.index != 4)}, {}, "row 5 is empty"),
        ({"part": lambda f: np.where(f.index % 2, "train", "cal")}, {"split": "part"}, "in two"),
        ({}, {"features": ["pred", "patient"]}, "cannot be a feature"),
        ({}, {"time": "pred"}, "cannot be combined"),
        ({}, {"by": "patient"}, "also the target or by"),
        ({}, {"split": (50, 50, 50)}, "has 60 usable units"),
    ],
)
def test_what_cannot_be_done_is_refused(change, plan, message):
    with pytest.raises(sc.InputError, match=message):
        trained(patients(60, 0).assign(**change), unit="patient", **plan)


@pytest.mark.slow
def test_left_out_parkinsons_patients_are_covered(real_data):
    frame = sc.read_table(real_data / "parkinsons_updrs.data").frame.drop(columns="motor_UPDRS")
    plan = {"model": "linear", "score": "absolute"}
    assert "set unit='subject#'" in " ".join(
        sc.analyze(frame, sc.Plan("total_UPDRS", **plan)).warnings
    )
    plans = (sc.Plan("total_UPDRS", unit="subject#", seed=seed, **plan) for seed in range(20))
    facts = pd.DataFrame(sc.analyze(frame, plan).certificate(0.3) for plan in plans)
    assert np.isfinite(facts["mean_size"].astype(float)).all()
    assert facts["test_coverage"].mean() >= 0.7


def test_a_date_that_the_model_reads_is_warned_of_beside_the_unit():
    frame = patients(300, 0).rename(columns={"pred": "x"})
    frame["date"] = pd.date_range("2020-01-01", periods=len(frame), freq="h")
    for features, warns in ((["x", "date"], True), (["x"], False)):
        found = samples.trained(frame, score="absolute", unit="patient", features=features)
        assert any("'date' looks like the time" in own for own in found.warnings) == warns


def test_the_one_alpha_methods_weigh_each_unit_equally():
    analysis = sc.analyze(patients(200, 0), sc.Plan("y", predictions="pred", unit="patient"))
    point = analysis.baselines().query("alpha == 0.2 and method == 'split'").iloc[0]
    rows = analysis.rows("test")
    held = analysis.scores(rows) <= point["threshold"]
    assert point["test_coverage"] == pytest.approx(held.groupby(rows["patient"]).mean().mean())
    assert point["test_coverage"] != pytest.approx(held.mean())
