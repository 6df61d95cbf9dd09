"""Flags from before and since they held at any prevalence. Never write these files again."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import simconf_core as sc
from tests import samples

RECORDED = json.loads((samples.SAVED / "format-3-prevalence.json").read_text())


def opened(name):
    return sc.load(samples.SAVED / f"format-{name}.simconf")


def test_the_file_opens_with_its_curve_and_flags():
    analysis = opened("3-prevalence")
    assert (analysis.alpha, analysis.plan.prevalence) == (0.2, 0.01)
    samples.assert_as_recorded(analysis, RECORDED["as saved"])
    samples.assert_as_recorded(analysis.choose(prevalence=None), RECORDED["the table's own"])


def test_an_older_list_of_choices_keeps_its_ladder():
    flags = opened("3-answers").choose(goal="flag", positive="cat")
    for analysis in (flags, samples.reopened(flags)):
        curve = analysis.curve().set_index("alpha").loc[[0.2, 0.4]]
        assert curve["threshold"].tolist() == pytest.approx([0.16, 0.46])
        assert curve["precision_lower"].tolist() == pytest.approx([0.4466928, 0.6183633])
        with pytest.raises(sc.InputError, match="earlier simconf"):
            analysis.choose(prevalence=0.01)


def test_an_older_ladder_refuses_a_prevalence_and_is_another_attempt():
    old = opened("2-flag")
    assert "as common as in the table" in old.certificate(0.2)["guarantee"]
    with pytest.raises(sc.InputError, match="calibrate again"):
        old.choose(prevalence=0.01)
    frame = pd.concat(map(old.rows, ("calibration", "test"))).sort_index()
    again = sc.analyze(frame, replace(old.plan, prevalence=0.01), earlier=old.attempts)
    assert again.certificate(0.2)["confidence"] == 0.9
