"""One limit keeps its promise: at every α at once, and in the long run for later rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.views.pictures.series import series_figures
from tests import samples
from tests.limits import SIGNS
from tests.planning.backtests import nixtla

# The true value's law for each of three kinds of row. The counts tie, and are often 0.
LAWS = {
    "skewed": stats.lognorm(0.9, scale=np.array([1.0, 3.0, 8.0])),
    "tied": stats.poisson(np.array([0.3, 4.0, 30.0])),
}
SIMULATIONS = {
    "skewed errors": ("skewed", {"side": "upper", "predictions": "pred"}),
    "skewed errors, below": ("skewed", {"side": "lower", "predictions": ["pred", "sd"]}),
    "tied rows": ("tied", {"predictions": {"upper": "q95"}, "bounds": (0, None)}),
    "tied rows, below": ("tied", {"side": "lower", "predictions": "pred"}),
}
SAMPLES, ROWS = 500, 300


def coverage(law, side, limits):
    """Exact, from each kind of row's limit, which is α × kind."""
    return (law.cdf(limits) if side == "upper" else law.sf(np.nextafter(limits, -np.inf))).mean(1)


def samples_that_hold(name):
    """How many hold at every α: with simconf's limits, and with those of split conformal."""
    law, plan = LAWS[SIMULATIONS[name][0]], sc.Plan("y", split=(0, 1.0, 0), **SIMULATIONS[name][1])
    # The model overshoots, so that thresholds are negative too.
    kinds = pd.DataFrame({"pred": 1.3 * law.mean(), "sd": law.std(), "q95": law.ppf(0.95) + 0.1})
    random, held = np.random.default_rng(0), np.zeros(2, dtype=int)
    for _ in range(SAMPLES):
        kind = random.integers(3, size=ROWS)
        values = law.rvs((ROWS, 3), random_state=random)[np.arange(ROWS), kind]
        frame = kinds.iloc[kind].assign(y=values).reset_index(drop=True)
        state = state_of(sc.analyze(frame, plan))
        guarantee, side, alphas = state.guarantee, state.plan.side, state.guarantee.stops
        certified = guarantee.coverage(guarantee.thresholds(alphas))[0][0]
        assert (certified >= 1 - alphas - 1e-12).all()
        ranks = np.ceil((ROWS + 1) * (1 - alphas)).astype(int)
        naive = np.append(np.sort(state.calibration_scores), np.inf)[ranks - 1] + 1e-9
        sets = state.sets(kinds).take(np.tile(np.arange(3), len(alphas)))
        methods = (guarantee.cutoffs(alphas)[0], certified), (naive, 1 - alphas)
        for at, (cutoffs, promised) in enumerate(methods):
            limits = sets.columns(cutoffs.repeat(3)[:, None])[side].reshape(-1, 3)
            held[at] += (coverage(law, side, limits) >= promised - 1e-12).all()
    return held.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", SIMULATIONS)
def test_the_bound_holds_at_every_alpha_and_split_conformal_does_not(name):
    ours, naive = samples_that_hold(name)
    assert ours >= 459 and naive < 250


@pytest.mark.parametrize("side", SIGNS)
@pytest.mark.parametrize("score", ["absolute", "dcp"])
def test_later_rows_are_followed_to_the_other_side_of_the_prediction(side, score):
    random, rows = np.random.default_rng(0), 9000
    x, time = random.normal(size=rows), np.arange(rows) // 20
    drift = -SIGNS[side] * 4 * (time > 60)
    frame = pd.DataFrame({"x": x, "t": time, "y": x + drift + random.normal(size=rows)})
    plan = {"side": side, "time": "t", "score": score, "split": (600, 600, 7800)}
    analysis = samples.trained(frame, **plan)
    facts, late = analysis.certificate(0.2), analysis.review(0.2).tail(3000)
    assert late["held"].mean() == pytest.approx(0.8, abs=0.04) and (late["set_size"] < 0).all()
    assert facts["weighted_coverage"] >= facts["long_run_lower"] > 0.75
    assert facts["test_coverage"] == pytest.approx(analysis.review(0.2)["held"].mean())
    assert facts["mean_size"] == pytest.approx(analysis.review(0.2)["set_size"].mean(), abs=0.05)
    assert (
        f"so far been at {'most' if side == 'upper' else 'least'} its limit" in facts["guarantee"]
    )


def test_a_long_spell_without_demand_does_not_sink_the_limit():
    time = np.arange(16_000) // 20
    demand = np.random.default_rng(0).poisson(5, len(time)) * ((time < 50) | (time >= 750))
    frame = pd.DataFrame({"t": time, "pred": 5.0, "y": demand * 1.0})
    plan = {"side": "upper", "time": "t", "bounds": (0, None), "task": "regression"}
    analysis = samples.supplied(frame, "pred", split=(0, 1000, 15_000), **plan)
    assert analysis.review(0.2)["held"].tail(500).mean() > 0.5


@pytest.mark.parametrize("plan", [{"predictions": "HW", "side": "lower"}, {"predictions": "auto"}])
def test_forecasts_get_a_limit_for_each_horizon(plan):
    frame = nixtla(series=6, origins=200)
    if plan["predictions"] == "auto":
        frame["HW-hi-90"] = frame.pop("HW") * 1.02
    is_old = frame["ds"] < frame["ds"].max() - pd.Timedelta(days=1)
    timing = {"time": "ds", "origin": "cutoff", "series": "unique_id"}
    analysis = sc.analyze(frame[is_old], sc.Plan("y", **timing, **plan))
    side, horizons = analysis.plan.side, analysis.certificate(0.2)["horizons"]
    assert side == plan.get("side", "upper")
    assert [own["coverage"] for own in horizons] == pytest.approx([0.8] * 4, abs=0.04)
    new, reopened = frame[~is_old], samples.reopened(analysis)
    issued = reopened.predict(new, 0.2)
    assert np.isfinite(issued[side]).all() and np.isinf(issued["upper"] - issued["lower"]).all()
    before, after = (own.certificate(0.2) for own in (analysis, reopened.update(new)))
    held = [own["later_rows"] * own["coverage_so_far"] for own in (before, after)]
    assert held[1] - held[0] == pytest.approx(samples.holds(issued, new["y"]).sum())
    table = series_figures(state_of(analysis), 0, np.array([0.2]))["panels"][1]
    assert table["headings"][2] == "Its limit" and table["rows"][0][2].startswith("at ")
