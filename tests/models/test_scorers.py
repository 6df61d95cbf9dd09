"""What every kind of scorer offers besides its sets."""

import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge

import simconf_core as sc
from simconf_core.models.fitting import fit_scorer
from simconf_core.planning import prepare
from simconf_core.progress import silent
from tests import samples

FRAME = samples.predictions()
FITTED = Ridge().fit(FRAME[["pred"]], FRAME["y"])
TRAINED = {"target": "y", "features": ["pred"], "score": "absolute"}


@pytest.mark.parametrize(
    ("plan", "has_encoder", "has_region", "notes"),
    [
        (TRAINED | {"model": "linear"}, True, False, 0),
        (TRAINED | {"model": FITTED}, True, False, 1),
        ({"target": "y", "model": FrozenEstimator(FITTED)}, False, False, 0),
        ({"target": "y", "predictions": "pred"}, False, False, 0),
        ({"features": ["pred"]}, True, True, 0),
    ],
)
def test_every_scorer_has_notes_an_encoder_and_a_region(plan, has_encoder, has_region, notes):
    scorer = fit_scorer(prepare(FRAME, sc.Plan(**plan)), silent)[0]
    assert (scorer.encoder is not None) == has_encoder
    assert (scorer.region() is not None) == has_region
    assert len(scorer.notes) == notes
