"""Files that format 2 wrote, beside what they gave then. Never write them again."""

import json

import pytest

import simconf_core as sc
from tests import samples

RECORDED = json.loads((samples.SAVED / "format-2.json").read_text())


@pytest.mark.parametrize("name", RECORDED)
def test_the_file_opens_with_its_curve_and_sets(name):
    recorded = RECORDED[name]
    analysis = sc.load(samples.SAVED / f"format-2-{name}.simconf")
    assert (analysis.alpha, analysis.pins) == (0.2, (0.1, 0.3))
    samples.assert_as_recorded(analysis, recorded)
