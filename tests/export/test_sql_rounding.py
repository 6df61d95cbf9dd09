"""Tied rows stay covered when a file or a column's type has rounded them."""

import io

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from tests.export.sql_cases import answer, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def votes(random, rows, classes=3):
    """The shares of 19 voters. Both 15 digits and single precision round 3/19 down."""
    counts = np.repeat(random.choice([1, 3], (rows, 1), p=[0.2, 0.8]), classes, axis=1)
    counts[np.arange(rows), random.integers(classes, size=rows)] += 19 - counts.sum(axis=1)
    truth = random.multinomial(1, counts / 19).argmax(axis=1)
    return pd.DataFrame(counts / 19).add_prefix("p").assign(y=truth)


def two_classes(random, rows):
    return votes(random, rows, 2).drop(columns="p0")


def sevenths(random, rows):
    """Errors of a few whole steps. A spread of 1 or 2 keeps the normalized scores tied."""
    centre, spread = random.integers(20, 400, rows), random.integers(1, 3, rows)
    error = random.choice([-2, -1, 0, 1, 2], rows, p=[0.02, 0.18, 0.6, 0.18, 0.02])
    steps = {
        "pred": centre,
        "sd": spread,
        "q05": centre - spread + 1,
        "q95": centre + spread - 1,
        "y": centre + error * spread,
    }
    return pd.DataFrame(steps) / 7


def at_the_midpoint(random, rows):
    """Quantiles so wide that the interval shrinks to its midpoint, which is mostly the truth."""
    frame = sevenths(random, rows)
    frame["q05"], frame["q95"] = frame["pred"] - frame["sd"], frame["pred"] + frame["sd"]
    middle = (frame["q05"] + frame["q95"]) / 2
    return frame.assign(y=middle.where(random.random(rows) < 0.9, frame["y"]))


def in_single_precision(frame):
    return frame.astype(dict.fromkeys(frame.select_dtypes(float), np.float32))


def through_a_csv(frame):
    text = frame.to_csv(index=False, float_format="%.15g")
    return pd.read_csv(io.StringIO(text)).astype(frame.dtypes)


TIED = {
    "lac": (votes, {"predictions": {0: "p0", 1: "p1", 2: "p2"}, "allow_empty": True}, 0.2),
    "lac by class": (votes, {"predictions": {0: "p0", 1: "p1", 2: "p2"}, "by": "y"}, 0.2),
    "lac, one column": (two_classes, {"predictions": "p1"}, 0.1),
    "absolute": (sevenths, {"score": "absolute"}, 0.3),
    "normalized": (sevenths, {"score": "normalized"}, 0.3),
    "cqr": (sevenths, {"score": "cqr"}, 0.2),
    "cqr at its midpoint": (at_the_midpoint, {"score": "cqr"}, 0.3),
}


def covered(engine, analysis, frame, alpha):
    load(engine, frame)
    found = answer(engine, analysis, alpha)
    if "prediction_set" in found:
        return np.array([y in s for y, s in zip(found["y"], found["prediction_set"], strict=True)])
    lower, y, upper = (np.array(found[name], dtype=float) for name in ("lower", "y", "upper"))
    return (lower <= y) & (y <= upper)


@pytest.mark.parametrize("trip", [in_single_precision, through_a_csv])
@pytest.mark.parametrize("name", TIED)
def test_certified_coverage_survives_rounding(engine, name, trip):
    make, options, alpha = TIED[name]
    random = np.random.default_rng(0)
    analysis = sc.analyze(make(random, 3000), sc.Plan("y", **{"predictions": "auto", **options}))
    new, certificate = make(random, 600), analysis.certificate(alpha)
    thresholds = np.array([group["threshold"] for group in certificate["groups"] or [certificate]])
    threshold = thresholds[new["y"]] if "by" in options else thresholds[0]
    scores = np.asarray(analysis.scores(new))
    tied = np.isclose(scores, threshold, rtol=0, atol=1e-12)
    assert tied.mean() > 0.05

    inside = covered(engine, analysis, trip(new), alpha)
    assert inside.tolist() == (tied | (scores <= threshold)).tolist()
    assert inside.mean() >= certificate["coverage_lower"] - 0.02  # One sampling error.


def test_a_group_that_single_precision_changes_gets_the_full_set(engine):
    random = np.random.default_rng(0)
    frame = sevenths(random, 900).assign(g=np.resize([0.1, 0.5, 3.0], 900))
    analysis = sc.analyze(frame, sc.Plan("y", predictions="pred", by="g"))
    new = in_single_precision(frame.head(3))
    load(engine, new)
    sizes = answer(engine, analysis, 0.2)["set_size"]
    assert np.isinf(sizes).tolist() == [True, False, False]
    assert sizes == pytest.approx(analysis.predict(new, 0.2)["set_size"].tolist())
