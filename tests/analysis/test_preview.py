"""A preview reads no calibration row, forecasts well, and counts only if its rows calibrate."""

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.models import fitting
from tests import samples
from tests.analysis.test_units import patients

LINEAR = {"model": "linear"}
PLANS = {
    "trained numbers": (samples.regression, {"by": "group", **LINEAR}),
    "trained classes": (samples.classification, {"by": "y", **LINEAR}),
    "supplied numbers": (samples.predictions, {"predictions": "auto"}),
    "supplied classes": (samples.probabilities, {"predictions": "auto", "score": "aps"}),
    "units": (lambda rows: patients(rows // 2, 0), {"unit": "patient", **LINEAR}),
    "answers": (samples.classification, {"goal": "answer", **LINEAR}),
    "flags": (samples.probabilities, {"goal": "flag", "positive": "dog", "predictions": "auto"}),
    "a density": (samples.regression, {"target": None, "features": ["x", "y"]}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANS)
def test_it_is_blind_to_the_calibration_rows_and_near_the_result(name):
    make, options = PLANS[name]
    frame, plan = make(3000), sc.Plan(**{"target": "y", **options})
    forecast, analysis = sc.preview(frame, plan).curve(), sc.analyze(frame, plan)
    rows, changed = analysis.rows("calibration").index, frame.copy()
    changed.loc[rows, "y"] = np.random.default_rng(0).permutation(frame.loc[rows, "y"])
    if frame["y"].dtype.kind == "f":
        changed.loc[rows, "y"] *= 50
    pd.testing.assert_frame_equal(sc.preview(changed, plan).curve(), forecast, check_exact=True)
    expected, found = (
        c.set_index("alpha").at[0.25, forecast.columns[1]] for c in (analysis.curve(), forecast)
    )
    assert found == pytest.approx(expected, rel=0.15)


def test_it_shows_what_certifying_each_group_would_give_and_cost():
    frame = samples.predictions(4000)
    plain, by_group = (
        sc.preview(frame, sc.Plan("y", predictions="pred", by=by)) for by in (None, "group")
    )
    assert plain.coverage_by("group", 0.1)[["group", "short"]].iloc[0].tolist() == ["b", True]
    assert by_group.coverage_by("group", 0.1)["coverage"].min() >= 0.9


def test_a_fit_is_made_once_and_changes_nothing(monkeypatch):
    frame, plan = samples.regression(), sc.Plan("y", delta=0.1, **LINEAR)
    expected = sc.analyze(frame, plan).certificate(0.2)
    first = sc.preview(frame, sc.Plan("y", **LINEAR))
    monkeypatch.delattr(fitting, "choose")
    assert not sc.preview(frame, plan, previews=[first]).curve().equals(first.curve())
    assert sc.analyze(frame, plan, previews=[first]).certificate(0.2) == expected


@pytest.mark.slow
@pytest.mark.parametrize(("change", "attempts"), [({"by": "group"}, 1), ({"seed": 1}, 3)])
@pytest.mark.parametrize("source", [{"features": ["pred"], **LINEAR}, {"predictions": "pred"}])
def test_plans_whose_rows_later_calibrate_are_attempts(source, change, attempts):
    frame = samples.predictions(1000)
    plans = (sc.Plan("y", band=band, **source) for band in ("tight", "dw", "dw"))
    earlier = [made for plan in plans for made in sc.preview(frame, plan).attempts]
    analysis = sc.analyze(frame, sc.Plan("y", **source, **change), earlier=earlier)
    assert analysis.certificate(0.1)["attempts"] == attempts


def test_what_has_no_preview_says_why():
    frame = samples.predictions().assign(t=range(400))
    for plan, message in (({"time": "t"}, "replay"), ({"split": (0, 1.0, 0)}, "test rows")):
        with pytest.raises(sc.InputError, match=message):
            sc.preview(frame, sc.Plan("y", predictions="pred", **plan))
