"""Each warning about the i.i.d. assumption fires where it should, and rarely elsewhere."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.analysis.groups import coverage_by
from simconf_core.examples import simulation
from tests import samples
from tests.samples import supplied, trained

ROWS = 600
DAYS = pd.date_range("2020-01-01", periods=ROWS)


def warnings_of(frame):
    return trained(frame, score="lac" if frame["y"].dtype == "str" else "absolute").warnings


def trending():
    frame = samples.regression(ROWS)
    return frame.assign(y=frame["y"] + np.linspace(0, 6, ROWS))


NUMBERS, CLASSES = samples.regression(ROWS), samples.classification(ROWS)
SUSPECT = {
    "In time order, by 'day'": trending().assign(day=DAYS).sample(frac=1, random_state=0),
    "From the top of the table to the bottom": trending(),
    "set time='day'": NUMBERS.assign(day=DAYS),
    "exact duplicate": pd.concat([samples.regression(300)] * 2, ignore_index=True),
    "repeated ID, in 'patient_id'": NUMBERS.assign(patient_id=np.arange(ROWS) // 3),
    "'copy' alone gives the target away": NUMBERS.assign(copy=np.exp(NUMBERS["y"] / 10)),
    "'sound' alone gives the target away": CLASSES.assign(sound=CLASSES["y"].str[0]),
}
HARMLESS = {
    "dates in no order": NUMBERS.assign(day=DAYS).sample(frac=1, random_state=0),
    "sorted by class": CLASSES.sort_values("y", ignore_index=True),
    "few possible rows": CLASSES.round(),
    "unique IDs": NUMBERS.assign(patient_id=np.arange(ROWS) * 7),
    "a strong feature": NUMBERS.assign(near=NUMBERS["y"] + np.sin(np.arange(ROWS)) / 2),
    "the paper's simulation": simulation(),
}


@pytest.mark.parametrize("words", SUSPECT)
def test_a_suspect_table_draws_its_warning_and_no_other(words):
    (warning,) = warnings_of(SUSPECT[words])
    assert words in warning


@pytest.mark.parametrize("name", HARMLESS)
def test_a_harmless_table_draws_none(name):
    assert warnings_of(HARMLESS[name]) == ()


@pytest.mark.parametrize(
    "change", [{"x": lambda f: f["x"] + 1}, {"group": "a"}, {"x": lambda f: f["x"].where(f.x > 0)}]
)
def test_new_rows_that_differ_are_pointed_out(change):
    with pytest.warns(
        UserWarning, match=f"differ from the calibration rows in '{next(iter(change))}'"
    ):
        trained(NUMBERS, score="absolute").predict(samples.regression(seed=1).assign(**change), 0.1)


def false_alarms(draws):
    """The i.i.d. tables, with a date and an ID, for which analysing or predicting warns."""
    alarms = 0
    for seed in range(draws):
        make, score = [(samples.regression, "absolute"), (samples.classification, "lac")][seed % 2]
        frame = make(2 * ROWS, seed).assign(order_id=np.arange(2 * ROWS))
        days = np.random.default_rng(seed).permutation(DAYS)
        old, new = frame.head(ROWS).assign(day=days), frame.tail(ROWS).assign(day=days)
        analysis = trained(old, score=score)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            analysis.predict(new, 0.1)
        alarms += bool(analysis.warnings or caught)
    return alarms


@pytest.mark.slow
def test_false_alarms_are_rare():
    assert false_alarms(60) <= 1


def test_probabilities_mapped_to_the_wrong_classes_are_doubted():
    frame = samples.probabilities(labels=["No", "Yes"])
    assert supplied(frame, {"Yes": "Yes"}).warnings == ()
    assert "worse than guessing" in supplied(frame, {"Yes": "No"}).warnings[0]


def test_a_group_that_is_clearly_short_is_pointed_out():
    frame = samples.predictions(4000).assign(coin=np.arange(4000) % 2)
    analysis = sc.analyze(frame, sc.Plan("y", predictions="pred"))
    table = coverage_by(state_of(analysis), "group", 0.1)
    assert table[["group", "short"]].to_numpy().tolist() == [["b", True], ["a", False]]
    assert not coverage_by(state_of(analysis), "coin", 0.1)["short"].any()
    rows = analysis.rows("test").query("group == 'b'")
    hits = samples.holds(analysis.predict(rows, 0.1), rows["y"]).sum()
    exact = binomtest(hits, len(rows)).proportion_ci()
    assert table.loc[0, ["low", "high"]].tolist() == pytest.approx(exact)


@pytest.mark.parametrize("kind", ["correlated answers", "skewed counts", "blank first columns"])
def test_rows_that_coincide_by_chance_are_not_called_copies(kind):
    random = np.random.default_rng(0)
    shared = random.normal(size=(2000, 1))
    values = {
        "correlated answers": lambda: 1 * (shared + 0.4 * random.normal(size=(2000, 30)) > 0),
        "skewed counts": lambda: random.poisson(np.exp(2 * shared - 1), (2000, 12)),
        "blank first columns": lambda: np.hstack([np.zeros((2000, 220)), shared.round(), shared]),
    }[kind]()
    frame = pd.DataFrame(values).assign(y=shared[:, 0] + random.normal(size=2000) > 0)
    analysis = sc.analyze(frame, sc.Plan("y", model="linear", score="lac"))
    assert not [warning for warning in analysis.warnings if "duplicate" in warning]
