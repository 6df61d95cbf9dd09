"""Files that format 1 wrote, from the tables in `samples`. Never write them again."""

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from tests import samples
from tests.samples import quietly

# The curve at α = 0.2 and 0.4, some new rows, and their sets at 0.2.
EXPECTED = {
    "format-1": (
        [
            [3.274209, 0.802, 0.997875, 5.019025, 0.859649],
            [2.541762, 0.605, 0.921665, 3.803513, 0.789474],
        ],
        {"x": [0, 1.5], "group": ["a", "b"]},
        {"lower": [-1.514159, -0.783509], "upper": [1.547242, 5.76491]},
    ),
    "format-1-classes": (
        [[0.828711, 0.803, 0.960982, 1.39, 0.9], [0.0, 0.639, 0.861064, 1.0, 0.73]],
        {"cat": [0.9, 0.4, 0.05], "dog": [0.1, 0.35, 0.3], "fox": [0, 0.25, 0.65]},
        {"prediction_set": [["cat"], ["cat", "dog", "fox"], ["fox"]]},
    ),
    "format-1-density": (
        [
            [2.32438, 0.803, 0.960982, 3.223519, 0.931034],
            [1.783043, 0.607, 0.837199, 2.658082, 0.724138],
        ],
        {"x": [0, 4.0]},
        {"inside": [True, False], "score": [0.803842, 124.009869]},
    ),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_file_opens_with_its_curve_and_sets(name):
    curve, new, sets = EXPECTED[name]
    analysis = sc.load(samples.SAVED / f"{name}.simconf")
    assert (analysis.alpha, analysis.pins) == (0.2, (0.1, 0.3))
    assert analysis.certificate(0.2)["attempts"] == 1
    found = analysis.curve().set_index("alpha").loc[[0.2, 0.4]].to_numpy()
    exact = [0, 1, 2, 4]  # Only the size holds the cut-off's margin.
    np.testing.assert_allclose(found[:, exact], np.array(curve)[:, exact], atol=1e-6)
    np.testing.assert_allclose(found, curve, atol=2e-5)
    found = quietly(analysis, pd.DataFrame(new), 0.2)
    pd.testing.assert_frame_equal(found[list(sets)], pd.DataFrame(sets), rtol=0, atol=1e-5)


# New rows, and their sets at α = 0.2: the labels' initials, or the two ends.
REFITS = {
    "aps": (
        samples.probabilities(12, 1, labels=["No", "Yes"]).round(2),
        "Y N N Y N Y Y Y N Y NY NY",
    ),
    "forest": (samples.classification(12, 1).round(1), "cdf cf cd df cd cdf f cdf cf cdf cdf cd"),
    "dcp": (
        samples.regression(4, 1).round(1),
        [[-1.025, -0.2, -3.5, -5.05], [1.725, 3.15, 1.625, -0.1]],
    ),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", REFITS)
def test_its_model_refits_to_the_same_sets_also_when_saved_again(name, tmp_path):
    new, expected = REFITS[name]
    path = samples.SAVED / f"format-1-{name}.simconf"
    sc.load(path).save(tmp_path / "again")
    for source in (path, tmp_path / "again"):
        sets = sc.load(source).predict(new, 0.2)
        if isinstance(expected, str):
            initials = ("".join(label[0] for label in own) for own in sets["prediction_set"])
            assert " ".join(initials) == expected
        else:
            np.testing.assert_allclose(sets[["lower", "upper"]].T, expected, atol=5e-4)
