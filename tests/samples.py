"""Small synthetic tables, and what the tests ask of them."""

import io
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

import simconf_core as sc

SAVED = Path(__file__).with_name("saved")
ANIMALS = ["cat", "dog", "fox"]


def regression(rows=400, seed=0):
    """Noise that grows with |x|, and a group that is twice as noisy."""
    random = np.random.default_rng(seed)
    x, group = random.normal(size=rows), random.choice(["a", "b"], rows)
    noise = (0.5 + np.abs(x) / 2) * np.where(group == "b", 2, 1) * random.normal(size=rows)
    return pd.DataFrame({"x": x, "group": group, "y": 2 * x + noise})


def classification(rows=400, seed=0):
    random = np.random.default_rng(seed)
    x = random.normal(size=(rows, 2))
    codes = (1.5 * np.column_stack([x, -x.sum(axis=1)]) + random.gumbel(size=(rows, 3))).argmax(1)
    return pd.DataFrame(
        {
            "x": x[:, 0],
            "z": x[:, 1],
            "group": random.choice(["a", "b"], rows),
            "y": np.array(ANIMALS)[codes],
        }
    )


def probabilities(rows=400, seed=0, labels=ANIMALS, name="{}"):
    """The true probability of each label, in a column named from it."""
    random = np.random.default_rng(seed)
    logits = 2 * random.normal(size=(rows, len(labels)))
    codes = (logits + random.gumbel(size=logits.shape)).argmax(axis=1)
    frame = pd.DataFrame(softmax(logits, axis=1), columns=[name.format(k) for k in labels])
    return frame.assign(y=[labels[code] for code in codes])


def predictions(rows=400, seed=0):
    frame = regression(rows, seed)
    x = frame.pop("x")
    pred, sd = 2 * x, 0.5 + x.abs() / 2
    return frame.assign(pred=pred, sd=sd, q05=pred - 2 * sd, q95=pred + 2 * sd)


DEFECTS = ["dent", "rust", "crack"]


def defects(rows=600, seed=0):
    """Several labels to a row, with their true probabilities and the features behind those."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(rows, 3))
    shares = expit(2 * x - [0, 1, 2])
    frame = pd.DataFrame(1 * (random.random(x.shape) < shares), columns=DEFECTS)
    frame[[f"p_{name}" for name in DEFECTS]] = shares
    frame[["x0", "x1", "x2"]] = x
    return frame.assign(group=random.choice(["a", "b"], rows))


def survey(rows=1500, seed=0):
    """A fifth of the rows stand for most of the population, and have larger errors."""
    random = np.random.default_rng(seed)
    heavy = random.random(rows) < 0.2
    pred = random.normal(size=rows)
    y = pred + np.where(heavy, 3, 1) * random.normal(size=rows)
    region = np.where(heavy, "rural", "urban")
    return pd.DataFrame({"region": region, "sample_weight": 1 + 7 * heavy, "pred": pred, "y": y})


def supplied(frame, predictions="auto", **plan):
    return sc.analyze(frame, sc.Plan("y", predictions=predictions, **plan))


def trained(frame, model="linear", **plan):
    return sc.analyze(frame, sc.Plan("y", model=model, **plan))


def reopened(analysis, **options):
    analysis.save(file := io.BytesIO(), **options)
    return sc.load(file)


def quietly(analysis, frame, alpha):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return analysis.predict(frame, alpha)


def holds(sets, truth):
    """Whether each row's set, as `predict` gave it, holds the value."""
    if "inside" in sets:
        return sets["inside"].to_numpy()
    if "lower" in sets:
        truth = np.asarray(truth)
        return ((sets["lower"] <= truth) & (truth <= sets["upper"])).to_numpy()
    rows = zip(sets["prediction_set"], truth, strict=True)
    return np.array([label in found for found, label in rows])


def assert_as_recorded(analysis, recorded):
    """A saved file gives the curve and the sets that it gave when it was written."""
    curve = analysis.curve().set_index("alpha").loc[[0.2, 0.4], list(recorded["curve"])]
    np.testing.assert_allclose(curve, pd.DataFrame(recorded["curve"]).astype(float), atol=1e-6)
    found = quietly(analysis, pd.DataFrame(recorded["rows"]), 0.2)
    expected = pd.DataFrame(recorded["sets"])
    pd.testing.assert_frame_equal(found[list(expected)], expected, check_dtype=False, atol=1e-6)
