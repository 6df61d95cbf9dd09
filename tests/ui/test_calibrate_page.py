"""What the Calibrate page proposes and says, without a browser."""

import re

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.bands import BAND_NAMES
from simconf_core.plan import plan_fields
from simconf_core.planning import prepare
from simconf_core.tables import Table
from simconf_core.ui.calibrate.outlook import subject_sentence, without_test_rows
from simconf_core.ui.calibrate.previews import plan_names
from simconf_core.ui.calibrate.titles import band_title, choices_in_words
from simconf_core.ui.data.columns_form import first_draft
from simconf_core.ui.state.upload import Upload
from simconf_core.ui.state.workspace import Workspace
from tests import samples

ROWS = samples.regression(600)
NUMBERED = np.arange(600)


@pytest.mark.parametrize(("field", "column"), [("unit", "patient"), ("split", "part")])
def test_a_listed_feature_gives_way_to_a_role_and_comes_back(field, column):
    frame = ROWS.assign(patient=NUMBERED // 6, part=np.resize(["train", "cal", "test"], 600))
    workspace, listed = Workspace("visitor"), ("x", "patient", "part")
    workspace.use(Upload("table", "key", Table(frame, ())))
    workspace.draft = {"target": "y", "features": listed, field: column}
    assert set(workspace.setup().features) == set(listed) - {column}
    workspace.draft[field] = None
    assert workspace.setup().features == listed


def test_all_rows_are_offered_only_for_what_they_gain():
    compared = 0
    for units in range(8, 100, 3):
        frame = samples.regression(3 * units).assign(patient=np.arange(3 * units) // 3)
        if offer := without_test_rows(prepare(frame, sc.Plan("y", unit="patient"))):
            pairs = re.findall(r"to (0\.\d+) and not (0\.\d+)", offer[1])
            pairs += re.findall(r"for ([\d.]+)% of rows, not ([\d.]+)%", offer[1])
            assert all(float(new) < float(old) for new, old in pairs), offer
            compared += len(pairs)
    assert compared > 20


@pytest.mark.parametrize(
    ("last", "target"),
    [
        ({"Year": 2007 + NUMBERED % 3}, "price"),
        ({"seen": pd.date_range("2020-01-01", periods=600), "source": "web"}, "price"),
        ({"row": NUMBERED, "key": [f"k{n}" for n in NUMBERED]}, "price"),
        ({"years": NUMBERED % 40}, "years"),
        ({"label": "cat"}, "label"),
        ({"weight": ["oops", *(f"{n}.5" for n in NUMBERED[1:])]}, "weight"),
    ],
)
def test_the_guessed_target_is_no_date_id_or_constant(last, target):
    assert first_draft(ROWS.rename(columns={"y": "price"}).assign(**last))["target"] == target


@pytest.mark.parametrize(
    ("frame", "plan", "sentence"),
    [
        (ROWS, sc.Plan("y"), "Predict “y” (a number) in a.csv, from 2 columns."),
        (
            samples.probabilities(),
            sc.Plan("y", predictions="auto"),
            "Predict “y” (3 classes) in a.csv, with your model's predictions.",
        ),
        (ROWS, sc.Plan(), "Find the unusual rows of a.csv, by 2 columns."),
    ],
)
def test_the_page_names_the_file_and_the_target(frame, plan, sentence):
    assert subject_sentence("a.csv", prepare(frame, plan)) == sentence


def test_previews_are_named_in_words():
    plans = [sc.Plan("y"), sc.Plan("y", by="group", score="dcp", bounds=(-50, None))]
    assert plan_names([prepare(ROWS, plan) for plan in plans]) == [
        "1: over all rows, automatic shape, no bounds",
        "2: for each group, intervals from the predicted distribution, from -50",
    ]


def test_every_choice_has_words():
    # Previews that are compared share their target and task, and later rows have no preview.
    shared = {"target", "task", "time", "update_every", "origin", "horizon", "series"}
    within_others = {"predictions", "one_sided"}
    worded = set(choices_in_words(prepare(ROWS, sc.Plan("y"))))
    assert worded == set(plan_fields(sc.Plan())) - shared - within_others
    assert len(set(map(band_title, BAND_NAMES)) - set(BAND_NAMES)) == len(BAND_NAMES)
