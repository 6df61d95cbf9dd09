"""Who is missed: the search, and the table for one column."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, norm

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.export.report import report
from simconf_core.views.explorer import explorer
from simconf_core.views.figures import all_figures
from tests import samples
from tests.samples import holds, supplied

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def one_noisy_region(rows=4000):
    random = np.random.default_rng(0)
    region = random.choice(["north", "south", "west", "isles"], rows, p=[0.3, 0.3, 0.3, 0.1])
    pred = random.normal(size=rows)
    y = pred + np.where(region == "isles", 3, 1) * random.normal(size=rows)
    return pd.DataFrame({"region": region, "age": random.normal(size=rows), "pred": pred, "y": y})


def named(analysis, alpha=0.1):
    return list(analysis.weak_groups(alpha)[["column", "group"]].itertuples(index=False, name=None))


@pytest.mark.parametrize("plan", [{}, {"unit": "shop"}, {"time": "day"}], ids=str)
def test_the_weak_group_is_found_for_every_kind_of_plan(plan):
    frame = one_noisy_region().assign(shop=np.arange(4000) % 2000, day=np.arange(4000) // 50)
    analysis = supplied(frame, "pred", **plan)
    assert named(analysis) == [("region", "isles")]
    table = analysis.coverage_by("region", 0.1)
    assert table["short"].tolist() == [True, False, False, False]
    assert table["mean_size"].between(2, 6).all()


def test_the_table_agrees_with_predict_and_scipy():
    analysis = supplied(one_noisy_region(), "pred")
    rows = analysis.rows("test")
    sets = analysis.predict(rows, 0.2)
    for own in analysis.coverage_by("region", 0.2).itertuples():
        held = holds(sets, rows["y"])[rows["region"] == own.group]
        assert (own.rows, own.coverage) == (len(held), pytest.approx(held.mean()))
        interval = binomtest(held.sum(), len(held)).proportion_ci()
        assert (own.low, own.high) == pytest.approx(tuple(interval))
        assert own.mean_size == pytest.approx(sets["set_size"].mean())


def test_each_group_has_a_certified_figure_under_the_common_threshold():
    analysis = supplied(one_noisy_region(), "pred", free_choices=True)
    cutoff, table = analysis.certificate(0.1)["cutoff"], analysis.coverage_by("region", 0.1)
    truth = 2 * norm.cdf(cutoff / np.where(table["group"] == "isles", 3, 1)) - 1
    assert (table["coverage_lower"] > 0.85).tolist() == [False, True, True, True]
    assert (table["coverage_lower"] <= truth).all()
    assert "coverage_lower" not in supplied(one_noisy_region(), "pred").coverage_by("region", 0.1)


def test_the_remedy_ends_the_finding_and_its_cost_is_said():
    free = supplied(one_noisy_region(), "pred", free_choices=True)
    assert "costs no confidence" in free.certificate(0.1)["warnings"][-1]
    assert named(free.choose(by="region")) == []
    plain = supplied(one_noisy_region(), "pred")
    assert "new attempt, which costs confidence" in plain.certificate(0.1)["warnings"][-1]
    assert plain.certificate(0.1)["weak_groups"][0]["group"] == "isles"
    assert re.search("Who is missed.*isles", report(plain, 0.1))


def test_explore_follows_the_search_at_every_stop_and_hides_values_offline():
    analysis = supplied(one_noisy_region(), "pred", free_choices=True)
    alphas = np.array([0.001, 0.1, 0.3])
    weak = all_figures(state_of(analysis), alphas, "")["weak"]
    assert weak["texts"][0] == ""
    for alpha, text in zip(alphas[1:], weak["texts"][1:], strict=True):
        share = analysis.weak_groups(alpha)["coverage"][0]
        assert float(re.search(r"'isles', ([\d.]+)%", text)[1]) == pytest.approx(
            100 * share, abs=0.1
        )
    assert analysis.choices()["by"][weak["entries"][1]] == "region"
    assert "isles" in explorer(analysis, rows=True)
    assert "isles" not in explorer(analysis)
    assert "'region' is (hidden)" in explorer(analysis)


def test_columns_that_are_computed_from_the_target_are_not_searched():
    frame = one_noisy_region().query("region != 'isles'")
    off = (frame["y"] - frame["pred"]).abs()
    frame = frame.assign(residual=off, how_far=off, tier=frame["y"] > 1.5, y_twice=2 * frame["y"])
    assert named(supplied(frame, "pred")) == []


def test_answers_show_how_often_each_true_class_is_answered_wrongly():
    random = np.random.default_rng(0)
    p = random.beta(0.3, 6, 6000)
    frame = pd.DataFrame({"p": p, "y": np.where(random.random(6000) < p, "ill", "well")})
    analysis = supplied(frame, {"ill": "p"}, goal="answer")
    assert named(analysis)[0] == ("y", "ill")
    rows = analysis.rows("test").query("y == 'ill'")
    wrong = (analysis.predict(rows, 0.1)["answer"] == "well").sum()
    panels = all_figures(state_of(analysis), np.array([0.1]), "")["panels"]
    assert f'["ill", "{len(rows)}", ' in json.dumps(panels[1]["rows"][0])
    assert panels[1]["rows"][0][3].startswith(f"{wrong} (")


def test_with_units_a_decision_gives_its_figure_by_row_too():
    random = np.random.default_rng(0)
    # A few customers have many frauds, which the model misses.
    customer = np.r_[np.arange(3000), np.arange(3000, 3040).repeat(30)]
    y = (random.random(len(customer)) < 0.3) | (customer >= 3000)
    p = np.where(y & (customer < 3000), 0.6, 0.1) + 0.3 * random.random(len(y))
    frame = pd.DataFrame({"customer": customer, "p": p, "y": y})
    analysis = supplied(frame, {True: "p"}, goal="flag", unit="customer")
    facts, rows = analysis.certificate(0.2), analysis.rows("test").query("y")
    flagged = analysis.predict(rows, 0.2)["flagged"].mean()
    assert facts["test_recall_by_row"] == pytest.approx(flagged)
    assert flagged < 0.6 < 0.75 < facts["test_recall"]
    assert any("many rows fare worse" in warning for warning in facts["warnings"])


def test_it_needs_test_rows():
    with pytest.raises(sc.InputError, match="test rows"):
        supplied(samples.predictions(), split=(0, 1, 0)).weak_groups(0.1)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [None, "patient"])
def test_it_seldom_speaks_where_every_group_is_covered_alike(unit):
    spoke, each = 0, 8 if unit else 1
    for seed in range(200):
        random = np.random.default_rng(seed)
        own = {f"c{at}": random.integers(0, 2 + at, 1500).astype(str) for at in range(8)}
        own |= {"pred": random.normal(size=1500), "patient": np.arange(1500)}
        frame = pd.DataFrame(own).assign(y=own["pred"] + random.normal(size=1500))
        # All rows of a patient are missed together, which is the worst case.
        frame = frame.loc[frame.index.repeat(each)].reset_index(drop=True)
        spoke += not supplied(frame, "pred", unit=unit, split=(0, 0.7, 0.3)).weak_groups(0.1).empty
    print("spoke on", spoke, "of 200")
    assert spoke <= 10


@pytest.mark.slow
def test_it_finds_the_churners_and_the_dearest_houses(real_data):
    telco = sc.read_table(real_data / "Telco-Customer-Churn.csv").frame
    assert named(sc.analyze(telco, sc.Plan("Churn", model="linear")))[0] == ("Churn", "Yes")
    houses = sc.read_table(real_data / "mljar_house_price_oof_predictions.csv").frame
    ((column, group),) = named(sc.analyze(houses, sc.Plan("target", predictions="auto")))
    assert (column, group.endswith("or more")) == (sc.PREDICTION, True)


def test_a_file_without_rows_still_says_who_is_missed():
    analysis = supplied(one_noisy_region(), "pred", free_choices=True)
    analysis.save(file := io.BytesIO(), rows=False)
    assert named(sc.load(file)) == [("region", "isles")]
    assert sc.load(file).certificate(0.1) == analysis.certificate(0.1)
