"""How long the models take to choose, to load and to predict, beside scikit-learn's own."""

import argparse
import os
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from quantile_forest import RandomForestQuantileRegressor
from sklearn import ensemble, linear_model
from sklearn.datasets import make_friedman1
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import simconf_core as sc
from benchmarks import earlier, plots
from simconf_core.models.predictors import network
from simconf_core.models.predictors.base import Rows
from simconf_core.models.predictors.boosting import Boosting, booster
from simconf_core.models.predictors.forests import ClassForest, Forest, Growth
from simconf_core.models.predictors.kernel import KernelRidge, Tuning
from simconf_core.models.predictors.linear import Linear
from simconf_core.models.predictors.quantile_forest import QuantileForest
from simconf_core.tasks.regression import DCP_QUANTILES

Timing = tuple[str, float, str, float]


def table(rows: int) -> pd.DataFrame:
    inputs, target = make_friedman1(rows, 20, noise=1, random_state=0)
    return pd.DataFrame(inputs).add_prefix("x").assign(y=target)


def seconds(work: Callable[..., object], *arguments: Any, times: int = 1) -> float:
    """The least of a few runs."""
    found = []
    for _ in range(times):
        start = time.perf_counter()
        work(*arguments)
        found.append(time.perf_counter() - start)
    return min(found)


def choosing(against: Path | None) -> Iterator[Timing]:
    frame = table(40_000)
    forest = ensemble.RandomForestRegressor(100, n_jobs=-1, random_state=0)
    peer = seconds(forest.fit, frame.iloc[:24_000, :-1], frame["y"][:24_000])
    for effort in ("quick", "default"):
        own = seconds(sc.analyze, frame, sc.Plan("y", effort=effort))
        yield f"`auto`, {effort}, 40,000 rows", own, "100 trees on 24,000, all cores", peer
    if against and (folder := os.environ.get("SIMCONF_TEST_DATA")):
        airfoil = sc.read_table(Path(folder) / "airfoil_self_noise.dat").frame
        plans = [{"target": "column_6", "seed": seed} for seed in range(3)]
        own, peer = (
            earlier.analyses(checkout, airfoil, plans)["seconds"].mean()
            for checkout in (Path(__file__).parents[1], against)
        )
        yield "`auto` on airfoil", own, "the other checkout", peer


def loading(_: Path | None) -> Iterator[Timing]:
    frame, start = table(10_000), time.perf_counter()
    analysis = sc.analyze(frame, sc.Plan("y", model="forest", score="absolute"))
    peer = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as folder:
        analysis.save(path := Path(folder) / "forest.simconf")
        own = seconds(lambda: sc.load(path).predict(frame[:10], 0.1), times=3)
    yield "Load a forest, predict 10 rows", own, "its analysis of 10,000 rows", peer


def pairs(rows: Rows, number: np.ndarray) -> Iterator[tuple[str, Any, Any, np.ndarray]]:
    """Each of our models, with its like from a library and the truth to fit that to."""
    classes = np.digitize(number, np.quantile(number, [0.2, 0.4, 0.6, 0.8]))
    for kind, truth, ours, theirs in (
        ("forest", number, Forest, ensemble.RandomForestRegressor),
        ("extra_trees", number, Forest, ensemble.ExtraTreesRegressor),
        ("forest", classes, ClassForest, ensemble.RandomForestClassifier),
    ):
        yield kind, ours.fit(Growth(kind, 1, 50, 0), rows, truth), theirs(50, random_state=0), truth
    for truth, count in ((number, 0), (classes, 5)):
        yield "boosting", Boosting.fit(rows, truth, 0), booster(len(rows), count, 0), truth
        linear = linear_model.LogisticRegression() if count else linear_model.Ridge()
        yield "linear", Linear.fit(rows, truth), make_pipeline(StandardScaler(), linear), truth
    peer = make_pipeline(
        StandardScaler(), MLPRegressor(hidden_layer_sizes=network.HIDDEN, max_iter=2)
    )
    yield "network", network.Network.fit(rows, number, 0, 100), peer, number
    kernel = KernelRidge.fit(rows, number, Tuning(np.ones(20), 0.1))
    yield "kernel", kernel, GaussianProcessRegressor(Matern(), alpha=0.1, optimizer=None), number


def predicting(_: Path | None) -> Iterator[Timing]:
    frame = table(12_000)
    every = Rows(frame, np.ascontiguousarray(frame.iloc[:, :-1]))
    rows, new = every.take(np.arange(2000)), every.take(np.arange(2000, 12_000))
    number = frame["y"].to_numpy()[:2000]
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name, own, peer, truth in pairs(rows, number):
            peer.fit(rows.matrix, truth)
            classes = hasattr(peer, "predict_proba")
            yield (
                f"Predict 10,000: {name}{', 5 classes' * classes}",
                seconds(own.predict, new, times=7),
                "scikit-learn's",
                seconds(peer.predict_proba if classes else peer.predict, new.matrix, times=7),
            )
        own = QuantileForest.fit(Growth("forest", 5, 50, 0), rows, number)
        peer = RandomForestQuantileRegressor(50, min_samples_leaf=5, max_samples_leaf=10)
        peer.fit(rows.matrix, number)
        yield (
            "Predict 10,000: 25 quantiles",
            seconds(own.quantiles, new, DCP_QUANTILES, times=3),
            "quantile-forest's",
            seconds(peer.predict, new.matrix, DCP_QUANTILES.tolist(), times=3),
        )


PARTS = {part.__name__: part for part in (choosing, loading, predicting)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--against", type=Path, help="another checkout, to time on airfoil")
    options = parser.parse_args()
    timings = (timing for part in options.parts for timing in PARTS[part](options.against))
    plots.print_table(
        ["What", "Seconds", "Beside", "Seconds", "Ratio"],
        ([what, f"{a:.3g}", beside, f"{b:.3g}", f"{a / b:.2g}"] for what, a, beside, b in timings),
    )


if __name__ == "__main__":
    main()
