"""Files that format 3 wrote, beside what they gave then. Never write them again."""

import json

import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from tests import samples

RECORDED = json.loads((samples.SAVED / "format-3.json").read_text())


def opened(name):
    return sc.load(samples.SAVED / f"format-3-{name}.simconf")


@pytest.mark.parametrize("name", RECORDED)
def test_the_file_opens_with_its_curve_and_sets(name):
    recorded, analysis = RECORDED[name], opened(name)
    assert (analysis.alpha, analysis.pins) == (0.2, (0.25, 0.3))
    samples.assert_as_recorded(analysis, recorded)


def test_it_keeps_its_list_of_choices_and_its_last_update():
    assert opened("bins").choices()["by"].tolist() == [None, sc.PREDICTION, "x", "group"]
    assert opened("answers").choose(goal="flag", positive="cat").certificate(0.2)["attempts"] == 1
    assert opened("time").undo().certificate(0.2)["undone_batches"] == 1


def test_it_keeps_what_was_learnt_of_its_columns():
    encoder = state_of(opened("columns-rowless")).scorer.encoder
    assert {type(own).__name__ for own in encoder.effects} == {"ValueEffects", "WordEffects"}
    assert encoder.summary is not None
    assert opened("width").certificate(0.2)["inputs"] == ["pred", "age", "region"]


def test_a_forecast_keeps_its_recent_states_and_their_models():
    # The recorded rows have three origins, and the model was fitted again at the last two.
    assert len(set(RECORDED["forecast"]["sets"]["simconf_state"])) == 3
    assert opened("forecast").undo().certificate(0.2)["last_time"] == "41"


def test_it_keeps_its_cap_and_its_labels():
    assert opened("weights").certificate(0.2)["weights"]["cap"] == 9
    assert opened("logits").choose(goal="recall").certificate(0.2)["attempts"] == 1
    labels = opened("recall-rowless").certificate(0.2)["labels"]
    assert [own["label"] for own in labels] == samples.DEFECTS
    assert all(0.5 < own["test_recall"] <= 1 for own in labels)
