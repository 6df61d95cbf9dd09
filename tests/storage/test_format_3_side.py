"""Files with one limit that format 3 wrote, beside what they gave then. Never write them again."""

import json

import pytest

import simconf_core as sc
from tests import samples

RECORDED = json.loads((samples.SAVED / "format-3-side.json").read_text())


@pytest.mark.parametrize("name", RECORDED)
def test_the_file_opens_with_its_curve_and_limits(name):
    analysis = sc.load(samples.SAVED / f"format-3-{name}.simconf")
    samples.assert_as_recorded(analysis, RECORDED[name])
    assert analysis.certificate(0.2)["guarantee"] == RECORDED[name]["guarantee"]
