"""Files that format 2 wrote, beside what they gave then. Never write them again."""

import json

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from tests import samples

RECORDED = json.loads((samples.SAVED / "format-2.json").read_text())


@pytest.mark.parametrize("name", RECORDED)
def test_the_file_opens_with_its_curve_and_sets(name):
    recorded = RECORDED[name]
    analysis = sc.load(samples.SAVED / f"format-2-{name}.simconf")
    assert (analysis.alpha, analysis.pins) == (0.2, (0.1, 0.3))
    curve = analysis.curve().set_index("alpha").loc[[0.2, 0.4], list(recorded["curve"])]
    np.testing.assert_allclose(curve, pd.DataFrame(recorded["curve"]).astype(float), atol=1e-6)
    found = samples.quietly(analysis, pd.DataFrame(recorded["rows"]), 0.2)
    expected = pd.DataFrame(recorded["sets"])
    pd.testing.assert_frame_equal(found[list(expected)], expected, check_dtype=False, atol=1e-6)
