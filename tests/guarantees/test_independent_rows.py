"""Which rows calibrate, and what it costs to have looked at them."""

import numpy as np
import pytest
from scipy.stats import chisquare

import simconf_core as sc
from tests import samples
from tests.samples import supplied


def visits(patients, each):
    frame = samples.predictions(patients * each)[["pred", "y"]]
    return frame.assign(patient=frame.index // each, visit=frame.index % each)


def test_each_row_of_a_unit_is_as_likely_to_calibrate():
    analysis = supplied(visits(400, 4), "pred", unit="patient", split=(0, 1.0, 0), band="dkw")
    rows = analysis.rows("calibration")
    assert sorted(rows["patient"]) == list(range(400))
    assert chisquare(np.bincount(rows["visit"], minlength=4)).pvalue > 0.001


def test_a_split_column_may_not_part_the_rows_of_one_time():
    frame = samples.predictions(200).assign(day=np.arange(200) // 10)

    def first_calibrate(count):
        parted = frame.assign(part=np.where(frame.index < count, "calibration", "test"))
        return supplied(parted, "pred", time="day", split="part", band="dkw")

    assert len(first_calibrate(100).rows("calibration")) == 100
    with pytest.raises(sc.InputError, match="time order"):
        first_calibrate(105)


def test_a_preview_is_an_attempt_if_it_read_another_row_of_a_calibrating_unit():
    frame = visits(100, 4)
    plan = sc.Plan("y", predictions="pred", unit="patient", split="later", band="dkw")
    frame["later"] = np.where(frame["patient"] < 50, "calibration", "test")
    drawn = frame.index.isin(sc.analyze(frame, plan).rows("calibration").index)
    # Neither preview reads a row that calibrates, but the first reads its unit's other rows.
    frame["same units"] = np.where(~drawn & (frame["patient"] < 50), "test", "calibration")
    frame["other units"] = frame["later"]
    found = {}
    for split in ("same units", "other units"):
        seen = sc.preview(frame, sc.Plan("y", predictions="pred", split=split, band="dkw"))
        analysis = sc.analyze(frame, plan, earlier=seen.attempts)
        assert list(analysis.rows("calibration").index) == list(frame.index[drawn])
        found[split] = analysis.certificate(0.3)["confidence"]
    assert found == {"same units": 0.9, "other units": 0.95}


def test_a_preview_is_an_attempt_once_the_rows_are_in_another_order():
    frame, plan = samples.predictions(), sc.Plan("y", predictions="pred", band="dkw")
    earlier = sc.preview(frame, plan).attempts
    shuffled = frame.sample(frac=1, random_state=0, ignore_index=True)
    assert sc.analyze(frame, plan, earlier=earlier).certificate(0.3)["confidence"] == 0.95
    assert sc.analyze(shuffled, plan, earlier=earlier).certificate(0.3)["confidence"] == 0.9


@pytest.mark.parametrize(
    "goal", [{}, {"goal": "answer"}, {"goal": "flag", "positive": "dog"}], ids=str
)
def test_every_goal_states_the_confidence_that_all_attempts_leave(goal):
    frame = samples.probabilities()
    earlier = ()
    for delta in (0.1, 0.03, 0.01):
        plan = sc.Plan("y", predictions="auto", delta=delta, **goal)
        analysis = sc.analyze(frame, plan, earlier=earlier)
        earlier = analysis.attempts
    facts = analysis.certificate(0.4)
    assert (facts["attempts"], facts["confidence"]) == (3, 0.86)
    assert facts["guarantee"].startswith("With 86% confidence")
