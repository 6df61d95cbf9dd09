"""The guarantee for a weighted population, against a known truth."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest, chisquare, norm

import simconf_core as sc
from simconf_core.frames.weights import capped, draw_by_weight
from simconf_core.guarantees.alarm import log_evidence
from tests.samples import holds, quietly, reopened, supplied, survey, trained

SAMPLES, LEAST_HELD = 500, 459
WEIGHT = "sample_weight"
# Each kind of unit has its rows' weights and the scales of their errors.
ROWS = [([1], [1]), ([1], [1]), ([1], [1]), ([4], [3])]
UNEQUAL_UNITS = [([1], [1]), ([6], [0.5]), ([1, 1, 1, 9], [1, 1, 1, 4])]


def table(kinds, seed, tied):
    random = np.random.default_rng([seed, 99])
    drawn = [kinds[at] for at in random.integers(len(kinds), size=500)]
    weights, scales = (np.concatenate(own) for own in zip(*drawn, strict=True))
    units = np.repeat(range(len(drawn)), [len(own) for own, _ in drawn])
    shared = random.normal(size=len(drawn))[units]
    errors = scales * (0.8 * shared + 0.6 * random.normal(size=len(units)))
    return pd.DataFrame({"u": units, "w": weights, "p": 0.0, "y": errors.round(0 if tied else 12)})


def every_bound_holds(kinds, seed, tied, weight):
    """The plan keeps its default seed, as most analysts' plans do."""
    unit = "u" if kinds is UNEQUAL_UNITS else None
    plan = {"task": "regression", "unit": unit, "weight": weight}
    curve = supplied(table(kinds, seed, tied), "p", **plan).curve()
    weights, scales = (np.concatenate(own) for own in zip(*kinds, strict=True))
    reach = curve["threshold"].to_numpy()[:, None] + 0.5 * tied
    truth = (2 * norm.cdf(reach / scales) - 1) @ weights / weights.sum()
    return (truth >= curve["coverage_lower"] - 1e-12).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kinds", "tied"), [(ROWS, False), (ROWS, True), (UNEQUAL_UNITS, False)], ids=str
)
def test_it_holds_at_every_alpha_and_the_plan_without_weights_does_not(kinds, tied):
    held = sum(every_bound_holds(kinds, seed, tied, "w") for seed in range(SAMPLES))
    failures = 0
    for seed in range(SAMPLES):
        failures += not every_bound_holds(kinds, seed, tied, None)
        if failures > SAMPLES - LEAST_HELD:
            break
    print(f"held in {held}; without weights, {failures} failures in the first {seed + 1}")
    assert held >= LEAST_HELD
    assert failures > SAMPLES - LEAST_HELD


def test_each_row_is_drawn_with_its_capped_share():
    weights, units, copies = np.array([1, 3, 0, 2, 12, 6.0]), np.array([0, 0, 0, 1, 2, 2]), 20_000
    many = np.tile(units, copies) + 3 * np.repeat(range(copies), 6)
    drawn = draw_by_weight(np.tile(weights, copies), many, 8, (0, 1))
    expected = np.array([1 / 8, 3 / 8, 0, 2 / 8, 2 / 3, 1 / 3])
    np.testing.assert_allclose(capped(weights, units, 8), expected)
    counts = np.bincount(drawn % 6, minlength=6)
    assert counts[2] == 0 and len(set(many[drawn])) == len(drawn)
    for row in np.flatnonzero(expected):
        assert binomtest(counts[row], copies, expected[row]).pvalue > 1e-3
    assert chisquare(counts[4:], copies * expected[4:]).pvalue > 1e-3


@given(
    st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=1, max_size=6),
    st.floats(0.01, 1),
)
def test_the_evidence_of_a_weighted_row_has_a_mean_of_at_most_one(kinds, scale):
    weights, shares = np.array(kinds).T
    weights = scale * weights.clip(0.01)
    allowed = weights @ shares / weights.sum()
    logs = [
        log_evidence(np.array([w * x]), allowed, w)[0] for w, x in zip(weights, shares, strict=True)
    ]
    assert np.exp(logs).mean() <= 1 + 1e-12


def test_tables_that_share_a_seed_do_not_share_their_luck():
    frame = survey().assign(part=["calibration", "test"] * 750)
    is_test = frame["part"] == "test"

    def kept(y):
        return supplied(frame.assign(y=y), weight=WEIGHT, split="part").rows("calibration").index

    assert kept(frame["y"]).equals(kept(frame["y"].where(is_test, 0)))
    assert not kept(frame["y"]).equals(kept(frame["y"].mask(is_test, frame["y"] + 1)))


@pytest.mark.parametrize("split", [None, (0, 1.0, 0)])
def test_no_calibration_row_has_a_say_in_the_cap(split):
    frame = survey()
    analysis = supplied(frame, weight=WEIGHT, split=split)
    frame.loc[analysis.rows("calibration").index[:20], WEIGHT] = 500
    again = supplied(frame, weight=WEIGHT, split=split)
    facts = again.certificate(0.1)["weights"]
    assert facts["cap"] == 8 and facts["offered"] == (1350 if split else 1050)
    assert 0.7 < facts["cut_off_share"] < 0.85
    assert any("The guarantee is for the capped weights" in own for own in again.warnings)
    assert not analysis.warnings


def test_the_sentence_and_the_note_say_what_the_weights_did():
    analysis = supplied(survey(), weight=" Sample_Weight")
    facts = analysis.certificate(0.1)
    assert facts["guarantee"].endswith("of new rows, weighted by 'sample_weight' (up to 8).")
    assert f"The weights leave {facts['n']:,} of 1,050 rows" in " ".join(analysis.notes)
    assert binomtest(facts["n"], 1050, 0.3).pvalue > 0.01
    assert "in proportion to their weights" in facts["scope"]


def test_every_estimate_is_weighted():
    analysis = supplied(survey().assign(sd=lambda f: 1 + f.index % 3 + f[WEIGHT]), weight=WEIGHT)
    rows, facts = analysis.rows("test"), analysis.certificate(0.3)
    sets = quietly(analysis, rows.drop(columns=WEIGHT), 0.3)
    held, weights = holds(sets, rows["y"]), rows[WEIGHT]
    assert facts["test_coverage"] == pytest.approx(np.average(held, weights=weights))
    assert facts["mean_size"] == pytest.approx(np.average(sets["set_size"], weights=weights))
    assert abs(facts["mean_size"] - sets["set_size"].mean()) > 1
    split = analysis.baselines().query("method == 'split' and alpha == 0.3").iloc[0]
    assert split["mean_size"] / split["threshold"] == pytest.approx(
        facts["mean_size"] / facts["cutoff"]
    )
    low = (rows["pred"] < 0).to_numpy()
    analysis = supplied(survey().assign(low=lambda f: f["pred"] < 0), weight=WEIGHT)
    held = holds(quietly(analysis, rows, 0.3), rows["y"])
    found = analysis.coverage_by("low", 0.3).set_index("group").loc["True"]
    assert found["coverage"] == pytest.approx(np.average(held[low], weights=weights[low]))


def test_a_preview_forecasts_the_weighted_size():
    frame = survey(6000)
    plan = sc.Plan("y", predictions="pred", weight=WEIGHT)
    forecast, real = sc.preview(frame, plan).curve(), sc.analyze(frame, plan).curve()
    assert forecast["mean_size"][199] == pytest.approx(real["mean_size"][199], rel=0.12)
    assert real["mean_size"][199] > 1.5 * supplied(frame).curve()["mean_size"][199]


def test_flags_hold_for_the_weighted_positives():
    def cases(rows, seed):
        random = np.random.default_rng(seed)
        heavy, y = random.random(rows) < 0.2, random.random(rows) < 0.4
        p = norm.cdf(random.normal(size=rows) + y * np.where(heavy, 0.5, 3) - 1)
        return pd.DataFrame({"w": 1 + 7 * heavy, "p": p, "y": y})

    new = cases(40_000, 1).query("y")
    recalls = {}
    for weight in ("w", None):
        analysis = supplied(cases(6000, 0), "p", goal="flag", weight=weight)
        recalls[weight] = np.average(quietly(analysis, new, 0.2)["flagged"], weights=new["w"])
        assert ("weighted by 'w'" in analysis.certificate(0.2)["guarantee"]) == bool(weight)
    assert recalls["w"] >= 0.8 > recalls[None] + 0.1


def test_new_rows_are_weighed_before_they_are_called_different():
    def cases(rows, seed):
        frame = survey(rows, seed)
        p = norm.cdf(frame.pop("pred") + np.where(frame[WEIGHT] > 1, 1, -1.5))
        return frame.assign(p=p, y=np.random.default_rng([seed, 1]).random(rows) < p)

    analysis, new = supplied(cases(5000, 0), "p", goal="flag", weight=WEIGHT), cases(3000, 1)
    with warnings.catch_warnings(action="error"):
        analysis.predict(new, 0.2)
    with pytest.warns(UserWarning) as caught:
        analysis.predict(new.drop(columns=WEIGHT), 0.2)
    shift, rate = (str(own.message) for own in caught)
    assert "differ from the calibration rows" in shift and "far less often" in rate


class TestTheAlarm:
    @pytest.fixture
    def analysis(self):
        return reopened(supplied(survey(4000), weight=WEIGHT), rows=False)

    def test_it_rings_when_only_the_heavy_rows_go_wrong(self, analysis):
        new = survey(3000, 1)
        assert not analysis.check(new, 0.1).alarm
        new["y"] = new["pred"] + (new["y"] - new["pred"]) * np.where(new[WEIGHT] > 1, 2, 1)
        result, held = analysis.check(new, 0.1), holds(quietly(analysis, new, 0.1), new["y"])
        assert result.alarm and held.mean() > 0.9
        assert result.coverage == pytest.approx(np.average(held, weights=new[WEIGHT]))

    def test_it_keeps_quiet_when_only_the_light_rows_fall_short(self):
        def flipped(rows, seed):
            return survey(rows, seed).assign(**{WEIGHT: lambda f: np.where(f[WEIGHT] > 1, 0.1, 1)})

        analysis, new = supplied(flipped(6000, 0), weight=WEIGHT), flipped(4000, 1)
        assert not analysis.check(new, 0.1).alarm
        assert analysis.check(new, 0.1, representative=True).alarm

    def test_rows_without_weights_must_be_called_representative(self, analysis):
        new = survey(500, 1).drop(columns=WEIGHT)
        with pytest.raises(sc.InputError, match=r"lack that column.*representative"):
            analysis.check(new, 0.1)
        assert len(analysis.check(new, 0.1, representative=True).history) == 500

    def test_with_units_it_reads_each_whole_and_no_appended_row_changes_that(self):
        analysis = supplied(table(UNEQUAL_UNITS, 0, False), "p", unit="u", weight="w")
        new = table(UNEQUAL_UNITS, 1, False).assign(u=lambda f: f["u"] + 1000)
        history = analysis.check(new, 0.2).history
        np.testing.assert_allclose(history["weight"], new.groupby("u")["w"].sum()[:-1] / 12)
        early = analysis.check(new.head(400), 0.2).history
        pd.testing.assert_frame_equal(early, history.head(len(early)))
        with pytest.raises(sc.InputError, match="Leave representative out"):
            analysis.check(new, 0.2, representative=True)

    def test_scattered_units_ring_only_if_they_fall_short_as_a_whole(self):
        def units(seed):
            kinds = [([1], [3]), ([1] * 7, [1] * 7)]
            return table(kinds, seed, False).assign(u=lambda f: f["u"] + 1000 * seed)

        analysis = supplied(pd.concat(map(units, range(8))), "p", unit="u", weight="w")
        sound = [
            pd.concat([units(seed), units(seed + 50)]).sample(frac=1, random_state=0)
            for seed in range(10, 20)
        ]
        assert not any(analysis.check(own, 0.1).alarm for own in sound)
        assert analysis.check(sound[0].assign(y=lambda f: 1.5 * f["y"]), 0.1).alarm


@pytest.mark.parametrize("rows", [True, False])
def test_it_survives_a_save(rows):
    frame = survey()
    analysis = trained(frame, weight=WEIGHT, free_choices=True)
    opened = reopened(analysis, rows=rows)
    assert opened.certificate(0.1) == analysis.certificate(0.1)
    assert analysis.certificate(0.1)["inputs"] == ["region", "pred"]
    assert quietly(opened, frame, 0.1).equals(quietly(analysis, frame, 0.1))


def test_the_weight_is_fixed_by_the_plan():
    analysis = supplied(survey(), weight=WEIGHT, free_choices=True)
    assert analysis.choose(by="region").certificate(0.1)["weights"]["cap"] == 8
    with pytest.raises(sc.InputError, match="fixed by the plan"):
        analysis.choose(weight=None)
    plain = sc.Plan("y", predictions="auto", free_choices=True)
    assert len(sc.analyze(survey(), plain, earlier=analysis.attempts).attempts) == 2


@pytest.mark.parametrize(
    ("name", "scale", "is_noted"),
    [
        (WEIGHT, 1, True),
        ("SurveyWt", 100, True),
        ("fnlwgt", 1000, True),
        ("weight", 1 / 2.4, True),
        ("weight", 30, False),
        ("birth_weight", 1 / 2.4, False),
        (WEIGHT, -1, False),
    ],
)
def test_a_likely_weight_is_noted(name, scale, is_noted):
    frame = survey(20_000).rename(columns={WEIGHT: name})
    frame[name] *= scale
    notes = " ".join(supplied(frame, "pred").notes)
    assert (f"{name!r} looks like the weights" in notes) == is_noted


@pytest.mark.parametrize(
    ("cell", "plan", "message"),
    [
        (-1, {}, "row 4 holds '-1"),
        (np.nan, {}, "row 4 is empty"),
        (np.inf, {}, "finite number"),
        (1, {"time": "t"}, "weight and time cannot be combined"),
        (1, {"weight": "y"}, "cannot be the weight, and also the target"),
        (1, {"weight": "zero"}, "is 0 in all the rows"),
        (1, {"weight": "region"}, "holds 'urban'"),
        (1e9, {"split": "part"}, "leave none of the 750 rows"),
    ],
)
def test_bad_weights_are_refused_with_the_cause(cell, plan, message):
    frame = survey().astype({WEIGHT: float}).assign(t=range(1500), zero=0)
    frame = frame.assign(part=["calibration", "test"] * 750)
    frame.loc[3, WEIGHT] = cell
    with pytest.raises(sc.InputError, match=message):
        supplied(frame, "pred", **({"weight": WEIGHT} | plan))
