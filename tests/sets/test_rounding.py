"""Tied rows keep their place in the sets after a trip through a spreadsheet or a database."""

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.cli import main
from tests import samples
from tests.samples import ANIMALS, holds, quietly, supplied


def tenths(rows, seed):
    """Sums of tenths, whose last bits differ from those of the same numbers when typed."""
    random = np.random.default_rng(seed)
    x = random.integers(0, 8, rows) * 0.1
    pred = 20.3 + x
    y = pred + random.choice([-2, -1, 0, 0, 0, 1, 3], rows) * 0.1
    sd = random.choice([0.1, 0.3], rows)
    return pd.DataFrame(
        {"x": x, "pred": pred, "sd": sd, "q05": pred - sd, "q95": pred + sd, "y": y}
    )


def votes(rows, seed):
    random = np.random.default_rng(seed)
    counts = random.multinomial(7, [0.45, 0.35, 0.2], rows)
    shares = counts / 7
    shares[:, 2] = np.maximum(1 - shares[:, 0] - shares[:, 1], 0) * (counts[:, 2] > 0)
    truth = (random.random((rows, 1)) > shares.cumsum(axis=1)[:, :2]).sum(axis=1)
    return pd.DataFrame(shares, columns=ANIMALS).assign(y=np.array(ANIMALS)[truth])


def nearly_sure(rows, seed):
    """1 − p is small, and so is a margin in proportion to it."""
    random = np.random.default_rng(seed)
    p = random.choice([0.997, 0.998, 0.999], rows)
    return pd.DataFrame({"p": p, "y": random.random(rows) < 0.85})


def percentages(rows, seed):
    frame = votes(rows, seed)
    return frame.assign(**{label: 100 * frame[label] for label in ANIMALS})


def ready(rows, seed):
    return pd.DataFrame({"s": np.random.default_rng(seed).integers(1, 9, rows) / 7, "y": 0})


TRAINED = {"features": ["x"], "task": "regression"}
CASES = {
    **{score: (tenths, {"score": score}) for score in ("absolute", "normalized", "cqr")},
    **{score: (votes, {"score": score}) for score in ("lac", "aps", "raps")},
    "lac by class": (votes, {"by": "y"}),
    "lac, one column": (nearly_sure, {"predictions": {True: "p"}}),
    "aps, one column": (nearly_sure, {"predictions": {True: "p"}, "score": "aps"}),
    "aps, percentages": (percentages, {"score": "aps"}),
    "ready scores": (ready, {"predictions": "s", "score": "given"}),
    "trained dcp": (tenths, {"model": "extra_trees", "score": "dcp", **TRAINED}),
    "trained cqr": (tenths, {"model": "extra_trees", "score": "cqr", **TRAINED}),
    "trained linear": (tenths, {"model": "linear", "score": "absolute", **TRAINED}),
    "trained aps": (votes, {"model": "linear", "score": "aps"}),
    "density": (tenths, {"target": None, "features": ["pred"]}),
}
TRIPS = {"15 digits": lambda x: float(f"{x:.15g}"), "single": lambda x: float(np.float32(x))}


def travelled(frame, trip):
    return frame.assign(**{name: frame[name].map(trip) for name in frame.select_dtypes(float)})


def analysed(name):
    make, options = CASES[name]
    own = {} if "features" in options or "model" in options else {"predictions": "auto"}
    return sc.analyze(make(1000, 0), sc.Plan(**{"target": "y", **own, **options})), make(1500, 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_no_row_within_the_threshold_is_lost_on_the_way(name):
    analysis, new = analysed(name)
    scores = analysis.scores(new).to_numpy()
    for alpha in (0.05, 0.1, 0.2, 0.3, 0.4, 0.5):
        facts = analysis.certificate(alpha)
        own = {group["group"]: float(group["threshold"]) for group in facts["groups"] or ()}
        counted = scores <= (new["y"].map(own) if own else float(facts["threshold"]))
        for trip in TRIPS.values():
            moved = travelled(new, trip)
            sets = quietly(analysis, moved, alpha)
            # The truth may have made the trip, or have come by another way.
            assert (holds(sets, moved["y"]) & holds(sets, new["y"]))[counted].all()


def test_apply_keeps_the_certified_coverage(tmp_path):
    analysis, new = analysed("absolute")
    analysis.save(tmp_path / "saved", alpha=0.3)
    new.to_csv(tmp_path / "new.csv", index=False, float_format="%.15g")
    new.astype("float32").to_parquet(tmp_path / "new.parquet")
    for name in ("new.csv", "new.parquet"):
        paths = [str(tmp_path / part) for part in ("saved", name, "sets.parquet")]
        assert main(["apply", *paths[:2], "--out", paths[2]]) == 0
        sets = pd.read_parquet(paths[2])
        assert holds(sets, sets["y"]).mean() >= analysis.certificate(0.3)["coverage_lower"]


def test_the_bounds_are_counted_at_the_threshold_and_at_the_cutoff():
    frame = tenths(1000, 0)
    analysis = supplied(frame.assign(y=frame["y"] + 1e-12 * frame.index), "pred")
    facts, scores = analysis.certificate(0.3), analysis.scores(analysis.rows("calibration"))
    band = sc.make_band(len(scores))
    sure, most = ((scores <= facts[name]).sum() for name in ("threshold", "cutoff"))
    assert facts["threshold"] == np.sort(scores)[facts["rank"] - 1]
    assert sure < most
    assert (facts["coverage_lower"], facts["coverage_upper"]) == (
        band.lower[sure],
        band.upper[most],
    )


@pytest.mark.parametrize("score", ["absolute", "cqr"])
def test_large_values_with_small_errors_keep_their_width(score):
    frame = tenths(1000, 0)
    far = frame.assign(**{name: frame[name] + 1e9 for name in ("pred", "q05", "q95", "y")})
    near, far = (supplied(f, score=score).certificate(0.1)["mean_size"] for f in (frame, far))
    assert far == pytest.approx(near, rel=0.003)


def test_labels_of_probability_zero_stay_out():
    frame = pd.DataFrame({"cat": 1 - 1e-9, "dog": 1e-9, "fox": 0.0, "y": ["cat", "dog"] * 200})
    sets = supplied(frame, dict(zip(ANIMALS, ANIMALS, strict=True))).predict(frame[:1], 0.1)
    assert (sets["prediction_set"][0], sets["any_label"][0]) == (["cat", "dog"], False)


def test_the_margin_hardly_moves_the_sizes_on_cifar(real_data):
    labels = real_data / "cifar10_test_set_original_labels.npy"
    frame = sc.read_table(real_data / "cifar10_test_set_pyx.npy", labels=labels).frame
    analysis = sc.analyze(frame, sc.Plan("label", predictions="auto"))
    shares, curve = analysis.rows("test").iloc[:, :10].to_numpy(), analysis.curve()
    scores = np.where(shares == shares.max(axis=1, keepdims=True), 0, 1 - shares)
    exact = np.searchsorted(np.sort(scores, axis=None), curve["threshold"], "right") / len(shares)
    np.testing.assert_allclose(curve["mean_size"], exact, rtol=1e-3)


@pytest.mark.parametrize("plan", [{"score": "absolute"}, {"goal": "answer", "tolerance": 0.105}])
def test_values_too_large_for_single_precision_draw_a_warning(plan):
    near = tenths(1000, 0)
    far = near.assign(**{name: near[name] + 101_325 for name in ("pred", "q05", "q95", "y")})
    found = ["double precision" in " ".join(supplied(f, **plan).warnings) for f in (near, far)]
    assert found == [False, True]


@pytest.mark.parametrize(("bound", "is_warned"), [(0.7, True), (0.1, False), (0, False)])
def test_values_on_a_bound_that_rounds_outwards_are_warned_of(bound, is_warned):
    frame = samples.predictions(600).assign(y=lambda f: f["y"].clip(bound))
    analysis = samples.supplied(frame, "pred", bounds=(bound, None))
    assert (np.float32(bound).item() < bound) == is_warned
    assert any("its bound" in own for own in analysis.warnings) == is_warned


@pytest.mark.parametrize("shares", [[0.3, 0.3, 0.2, 0.2], [0.5, 0.47, 0.02, 0.01]])
def test_predictions_that_differ_by_one_rounding_share_a_bin(shares):
    random = np.random.default_rng(0)
    pred = random.choice([0.7, np.nextafter(0.7, 1), 1.3, 2.9], 2000, p=shares)
    frame = pd.DataFrame({"pred": pred, "y": pred + random.normal(size=2000) * (1 + (pred > 0.7))})
    analysis = samples.supplied(frame, "pred", by=sc.PREDICTION)
    doubles, singles = (
        samples.quietly(analysis, own, 0.2)["set_size"] for own in (frame, frame.astype("float32"))
    )
    np.testing.assert_allclose(singles, doubles, rtol=1e-5)
    assert doubles.round(6).nunique() > 1
