"""Repeated cross-validation is noticed, and ordinary ties are not taken for it."""

import numpy as np
import pandas as pd
import pytest

from tests import samples
from tests.samples import supplied

RANDOM = np.random.default_rng(0)


def repeated(frame, times=5):
    """Each repeat has a model of its own, so its predictions differ a little."""
    copies = pd.concat([frame] * times, ignore_index=True)
    return copies.assign(pred=copies["pred"] * RANDOM.uniform(0.95, 1, len(copies)))


def shuffled(frame):
    return frame.sample(frac=1, random_state=0, ignore_index=True)


def chances(rows):
    pred = RANDOM.random(rows).round(1)
    return pd.DataFrame({"pred": pred, "y": (RANDOM.random(rows) < pred) * 1})


def around(truth):
    return pd.DataFrame({"pred": truth + RANDOM.normal(size=len(truth)), "y": truth * 1.0})


NUMBERS, CLASSES = samples.predictions(120)[["pred", "y"]].round(2), chances(120)
REPEATED = {
    "numbers": shuffled(repeated(NUMBERS)),
    "numbers, some rows lost": shuffled(repeated(NUMBERS))[4:],
    "numbers that fill a grid": shuffled(
        repeated(samples.predictions(2000)[["pred", "y"]].round(1))
    ),
    "classes, round after round": repeated(CLASSES),
    "classes, case after case": repeated(CLASSES).iloc[np.arange(600).reshape(5, -1).T.ravel()],
    "classes with a row number": shuffled(repeated(CLASSES.assign(rowIndex=range(120)))),
    "classes with a repeat": shuffled(repeated(CLASSES).assign(rep=np.arange(600) // 120)),
}
SOUND = {
    "rounded probabilities": chances(600),
    "balanced classes in turn": chances(600).assign(y=np.arange(600) % 2),
    "sorted classes": chances(600).assign(y=np.arange(600) // 300),
    "stratified folds": shuffled(
        chances(600).assign(y=np.arange(600) % 2, fold=np.arange(600) // 120)
    ),
    "five grades": around(RANDOM.integers(1, 6, 600)),
    "a design of 60 doses": shuffled(around(np.arange(600) // 10 / 2)),
    "a design with twice as many low doses": shuffled(around(np.arange(900) % 600 // 10 / 2)),
    "a price list": around(RANDOM.choice(RANDOM.uniform(1, 500, 40).round(2), 600)),
    "rounded numbers": samples.predictions(600)[["pred", "y"]].round(1),
}


def warnings_of(frame):
    task = "classification" if frame["y"].dtype.kind == "i" else "regression"
    return " ".join(supplied(frame, "pred", task=task).warnings)


@pytest.mark.parametrize("name", REPEATED)
def test_cases_that_repeat_draw_a_warning(name):
    assert "The rows repeat: each case seems to appear 5 times" in warnings_of(REPEATED[name])


@pytest.mark.parametrize("name", SOUND)
def test_other_ties_draw_none(name):
    assert "repeat" not in warnings_of(SOUND[name])
