"""A width that is learnt for supplied point predictions."""

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.cli import main
from simconf_core.planning import Role, prepare
from simconf_core.storage.models import width_from_tree, width_to_tree
from tests import samples
from tests.export import sql_cases


def sales(rows=2000, seed=0, power=1.0, by_columns=False):
    """Errors in proportion to the prediction, and with `by_columns` to the region and the age."""
    random = np.random.default_rng(seed)
    pred, age = np.exp(random.normal(5, 0.6, rows)), random.uniform(0, 1, rows)
    region = random.choice(["North", "Süd", "O'Hare Straße"], rows)
    spread = 15 * (pred / 150) ** power
    spread *= np.where(region == "Süd", 3, 1) * np.exp(2 * age - 2) if by_columns else 1
    y = pred + spread * random.normal(size=rows)
    return pd.DataFrame({"region": region, "age": age, "pred": pred, "y": y})


def learnt(frame, width="auto", **plan):
    return samples.supplied(frame, "pred", width=width, **plan)


def setup_of(frame, **plan):
    return prepare(frame, sc.Plan("y", predictions="pred", width="auto", **plan))


def covered(analysis, rows):
    return samples.holds(samples.quietly(analysis, rows, 0.1), rows["y"])


def test_large_predictions_are_no_longer_missed_most():
    frame, new = sales(), sales(20_000, seed=1)
    dearest = new["pred"] > new["pred"].quantile(0.8)
    assert covered(samples.supplied(frame, "pred"), new)[dearest].mean() < 0.75
    analysis = learnt(frame)
    assert 0.87 < covered(analysis, new)[dearest].mean() < 0.95
    assert 0.9 < covered(analysis, new).mean() < 0.94
    assert "The intervals' width grows with the prediction." in "".join(analysis.notes)
    assert analysis.certificate(0.1)["inputs"] == ["pred"]


def test_it_finds_the_columns_and_the_true_spread():
    frame, new = sales(6000, by_columns=True), sales(500, seed=1, by_columns=True)
    analysis = learnt(frame.assign(idle=np.random.default_rng(5).random(6000)))
    assert sorted(state_of(analysis).setup.width_columns) == ["age", "region"]
    true = new["pred"] * np.where(new["region"] == "Süd", 3, 1) * np.exp(2 * new["age"])
    assert (
        np.log(analysis.predict(new, 0.1)["set_size"] / true).std() < 0.12 < np.log(true).std() / 5
    )
    with pytest.raises(sc.InputError, match="no column 'region'"):
        analysis.predict(new.drop(columns="region"), 0.1)
    assert setup_of(frame, features=["age"]).width_columns == ("age",)
    assert state_of(learnt(frame, "prediction")).setup.width_columns == ()


def test_a_value_that_it_never_saw_gets_the_widest_interval():
    analysis = learnt(sales(by_columns=True))
    new = pd.DataFrame({"region": ["Süd", "West", None, "North"], "age": np.nan, "pred": 150.0})
    with pytest.warns(UserWarning) as said:
        sizes = analysis.predict(new, 0.1)["set_size"]
    assert all(word in str([own.message for own in said]) for word in ("West", "age"))
    assert sizes[0] == sizes[1] == sizes[2] > 2 * sizes[3]
    assert sizes[0] == samples.quietly(analysis, new.assign(age=1.0), 0.1)["set_size"][0]


def test_where_it_does_not_help_the_result_is_that_without_it():
    assert sum(setup_of(sales(seed=seed, power=0)).width is not None for seed in range(30)) <= 2
    frame = sales(power=0)
    pd.testing.assert_frame_equal(learnt(frame).curve(), samples.supplied(frame, "pred").curve())
    assert "no other did clearly better" in "".join(learnt(frame).notes)
    assert "too few rows" in "".join(learnt(frame, split=(0, 1.0, 0)).notes)


def test_the_same_rows_calibrate_and_only_its_own_rows_shape_it():
    setup = setup_of(frame := sales(by_columns=True))
    plain = prepare(frame, sc.Plan("y", predictions="pred"))
    np.testing.assert_array_equal(*(own.positions(Role.CALIBRATION) for own in (setup, plain)))
    assert setup.count(Role.TRAIN) == setup.count(Role.TEST) == 500
    scrambled = frame.where(pd.Series(setup.roles == Role.TRAIN), sales(seed=9, power=0), axis=0)
    np.testing.assert_equal(width_to_tree(setup_of(scrambled).width), width_to_tree(setup.width))


def test_a_split_may_give_its_rows_and_units_stay_whole():
    frame = sales().assign(who=np.arange(500).repeat(4))
    setup = setup_of(frame, split=(300, 1000, 700))
    assert [setup.count(role) for role in list(Role)[:3]] == [300, 1000, 700]
    setup = setup_of(frame, unit="who")
    training = frame["who"].isin(setup.rows(Role.TRAIN)["who"])
    assert training.sum() == setup.count(Role.TRAIN) == 500
    # Rows that are marked for training were the model's own.
    marked = frame.assign(part=["train", "calibration", "test", "test"] * 500)
    assert set(setup_of(marked, split="part").rows(Role.TRAIN)["part"]) == {"test"}


LEAKS = {
    "residual": lambda y, p, r: y - p,
    "size": lambda y, p, r: abs(y - p),
    "noisy size": lambda y, p, r: abs(y - p) * r.lognormal(0, 0.3, len(y)),
    "percent": lambda y, p, r: abs(y - p) / y,
    "square": lambda y, p, r: (y - p) ** 2,
    "ratio": lambda y, p, r: y / p,
    "outlier": lambda y, p, r: abs(y - p) > 45,
    "outlier as a number": lambda y, p, r: (abs(y - p) > 45) * 1,
    "within a tenth": lambda y, p, r: np.where(abs(y - p) < 0.1 * y, "hit", "miss"),
    "close hit": lambda y, p, r: abs(y - p) < 0.015 * y,
    "excess": lambda y, p, r: (y - p).clip(0),
    "copy": lambda y, p, r: y * 1.2,
    "logarithm": lambda y, p, r: np.log(y.clip(1)),
    "per area": lambda y, p, r: y / (p * r.lognormal(0, 0.05, len(y))),
}


@pytest.mark.parametrize("leak", LEAKS)
def test_a_column_that_is_computed_from_the_target_is_never_used(leak):
    for seed in range(4):
        frame, random = sales(1200, seed), np.random.default_rng(seed + 10)
        frame["v"] = LEAKS[leak](frame["y"], frame["pred"], random)
        assert setup_of(frame, features=["v"]).width_columns == ()


@pytest.mark.parametrize("leak", [lambda z: z, lambda z: z > 1.645, lambda z: z < 1.645])
def test_nor_is_one_that_shows_only_beside_an_honest_column(leak):
    for seed in range(4):
        random = np.random.default_rng(seed)
        pred, risk, z = random.normal(size=(3, 4000))
        frame = pd.DataFrame({"pred": pred, "risk": risk, "v": leak(abs(z))})
        frame["y"] = pred + np.exp(risk) * z
        assert "v" not in setup_of(frame).width_columns
        assert setup_of(frame.drop(columns="v")).width_columns == ("risk",)


@pytest.mark.parametrize(
    "leak",
    [
        lambda y, p: np.where(y // 25 != p // 25, "moved", None),
        lambda y, p: abs(y // 25 - p // 25),
        lambda y, p: abs(y - p) > np.resize([2, 10, 25], len(y)),
        lambda y, p: abs(y - p).groupby(np.arange(len(y)) // 2).rank(),
    ],
)
def test_nor_is_one_whose_large_errors_are_only_sometimes_small(leak):
    for seed in range(4):
        frame = sales(4000, seed, power=0)
        frame["v"] = leak(frame["y"], frame["pred"])
        assert setup_of(frame, features=["v"]).width_columns == ()


def test_a_note_says_when_the_columns_must_be_known():
    frame = sales(by_columns=True)
    assert "final 'region' before 'y' is known" in "".join(
        setup_of(frame, features=["region"]).notes
    )
    assert "is known" not in "".join(learnt(frame, "prediction").notes)


def test_the_score_absolute_keeps_one_width():
    assert setup_of(sales(), score="absolute").width is None


def with_offers():
    """Rows with no word of an offer have the smallest errors."""
    frame, kind = sales(power=0), np.arange(2000) % 3
    frame["y"] += (frame["y"] - frame["pred"]) * np.array([2, 8, 0])[kind]
    return frame.assign(offer=pd.array([False, True, None], dtype="boolean")[kind])


def test_a_new_value_does_not_get_the_width_of_a_gap():
    analysis = learnt(with_offers().astype({"offer": "str"}))
    new = pd.DataFrame({"pred": 100.0, "offer": ["True", "maybe", None]})
    widest, unknown, gap = samples.quietly(analysis, new, 0.1)["set_size"]
    assert widest == unknown > 5 * gap


def test_sql_reads_true_and_false_that_are_stored_as_numbers(engine):
    analysis = learnt(frame := with_offers())
    sql_cases.load(engine, frame[:9].astype({"offer": "Int64"}), nan_as_null=True)
    found = pd.DataFrame(sql_cases.answer(engine, analysis, 0.1))
    np.testing.assert_allclose(found["set_size"], analysis.predict(frame[:9], 0.1)["set_size"])


def test_a_name_is_enough_to_rule_a_column_out_and_a_note_says_so():
    frame = sales(by_columns=True).rename(columns={"age": "abs_error", "region": "y_band"})
    setup = setup_of(frame)
    assert setup.width_columns == ()
    assert "computed from 'y': 'y_band', 'abs_error'" in setup.notes[-1]


@pytest.mark.parametrize("rows", [True, False])
def test_it_survives_a_save_and_sql_gives_the_same(rows, engine):
    frame = sales(by_columns=True).assign(region=lambda own: own["region"].mask(own.index < 200))
    analysis = learnt(frame, bounds=(0, None), by=sc.PREDICTION)
    opened = samples.reopened(analysis, rows=rows)
    new = sales(200, seed=1, by_columns=True).drop(columns="y")
    new.loc[:3, "region"], new.loc[4:7, "age"] = (
        ["x", None, " NORTH", "süd"],
        [np.nan, np.inf, -1, 9],
    )
    new.loc[8:10, "pred"] = [np.nan, -5, 1e7]
    expected = samples.quietly(analysis, new, 0.1)
    pd.testing.assert_frame_equal(samples.quietly(opened, new, 0.1), expected)
    sql_cases.load(engine, new, nan_as_null=rows)
    found = pd.DataFrame(sql_cases.answer(engine, opened, 0.1))
    np.testing.assert_allclose(found[list(expected)], expected, rtol=1e-12)


@pytest.mark.parametrize(
    "damage",
    [
        {"knots": np.array([2.0, 1.0]), "logs": np.zeros(2)},
        {"logs": np.zeros(1)},
        {"other": 1e4},
        {"column": "absent"},
    ],
)
def test_a_damaged_width_is_refused(damage):
    tree = width_to_tree(setup_of(frame := sales()).width)
    tree["terms"][0] |= damage
    with pytest.raises(ValueError, match="damaged"):
        width_from_tree(tree, frame.columns)


def test_each_model_on_a_list_of_choices_has_its_own_width():
    frame = sales(by_columns=True).rename(columns={"pred": "pred_a"})
    frame["pred_b"] = frame["y"] + np.random.default_rng(3).normal(0, 20, len(frame))
    analysis = samples.supplied(frame, width="auto", free_choices=True, tolerance=10)
    assert set(analysis.choices()["goal"]) == {"coverage"}
    assert analysis.choose(by="region").certificate(0.1)["attempts"] == 1
    other = analysis.choose(predictions="pred_b")
    assert other.rows("train").empty
    assert other.rows("calibration").equals(analysis.rows("calibration"))
    pd.testing.assert_frame_equal(other.choose(predictions="pred_a").curve(), analysis.curve())


@pytest.mark.parametrize("plan", [{}, {"predictions": "pred", "time": "age"}])
def test_it_is_refused_where_it_has_no_meaning(plan):
    with pytest.raises(sc.InputError, match="Leave width out"):
        sc.analyze(sales(300), sc.Plan("y", width="auto", **plan))


def test_the_command_learns_saves_and_applies_it(tmp_path):
    data, saved, out = (str(tmp_path / name) for name in ("a.csv", "a.simconf", "out.csv"))
    (frame := sales(by_columns=True)).to_csv(data, index=False)
    plan = ["--target", "y", "--predictions", "pred", "--width", "auto", "--alpha", "0.1"]
    assert main(["run", data, *plan, "--save", saved, "--no-rows"]) == 0
    assert main(["apply", saved, data, "--out", out]) == 0
    np.testing.assert_allclose(
        pd.read_csv(out)["upper"], learnt(frame).predict(frame, 0.1)["upper"]
    )
