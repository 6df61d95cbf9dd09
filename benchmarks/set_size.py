"""The default plan's set size beside MAPIE's split conformal on a 100-tree random forest."""

import argparse
import os
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from mapie.classification import SplitConformalClassifier
from mapie.regression import SplitConformalRegressor
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

import simconf_core as sc
from benchmarks import earlier, plots

ALPHA = 0.1
DELTA = 0.1
TREES = 100
PARTS = ("train", "calibration", "test")
HEADLINE = ("airfoil", "concrete", "insurance", "kin8nm", "wine-number")
Part = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Case:
    file: str
    plan: sc.Plan
    seeds: int
    missing: tuple[float, ...] = ()


CASES = {
    "airfoil": Case("airfoil_self_noise.dat", sc.Plan("column_6", split=(700, 300, 503)), 10),
    "concrete": Case(
        "Concrete_Data.xls", sc.Plan("Concrete compressive strength(MPa, megapascals)"), 10
    ),
    "insurance": Case("insurance.csv", sc.Plan("charges"), 10),
    "kin8nm": Case("kin8nm.txt", sc.Plan("column_9"), 3),
    "air-quality": Case("AirQualityUCI.csv", sc.Plan("C6H6(GT)"), 3, missing=(-200,)),
    "wine-number": Case("winequality-white.csv", sc.Plan("quality", task="regression"), 3),
    "wine-class": Case("winequality-white.csv", sc.Plan("quality"), 3),
    "telco": Case("Telco-Customer-Churn.csv", sc.Plan("Churn"), 3),
    "adult": Case("adult-test.csv", sc.Plan("column_15"), 3),
    "penguins": Case("penguins.csv", sc.Plan("species"), 10),
    "ecoli": Case("ecoli.data", sc.Plan("column_9"), 10),
}


def as_arrays(analysis: sc.Analysis, features: list[str]) -> list[Part]:
    """The same rows and features for MAPIE. Its forest takes empty cells as they are."""
    rows = pd.concat({part: analysis.rows(part) for part in PARTS})
    inputs, target = rows[features], rows[analysis.plan.target]
    for name in inputs.select_dtypes("datetime"):
        inputs = inputs.assign(**{name: (inputs[name] - inputs[name].min()).dt.days})
    inputs = pd.get_dummies(inputs).astype(float)
    if analysis.task == "classification":
        target = pd.Series(pd.factorize(target, sort=True)[0], target.index)
    else:
        target = target.astype(float)
    return [(inputs.loc[part].to_numpy(), target.loc[part].to_numpy()) for part in PARTS]


def mapie_intervals(train: Part, calibration: Part, test: Part, seed: int) -> dict[str, float]:
    forest = RandomForestRegressor(TREES, random_state=seed).fit(*train)
    mapie = SplitConformalRegressor(forest, confidence_level=1 - ALPHA).conformalize(*calibration)
    lower, upper = mapie.predict_interval(test[0])[1][:, :, 0].T
    width, covered = np.mean(upper - lower), np.mean((lower <= test[1]) & (test[1] <= upper))
    return {"peer_size": width, "peer_filled": width, "peer_coverage": covered}


def mapie_sets(train: Part, calibration: Part, test: Part, seed: int) -> dict[str, float]:
    # MAPIE refuses a class that its model never saw, so each gets a row of no weight.
    inputs, labels = train
    absent = np.setdiff1d(np.append(calibration[1], test[1]), labels)
    weights = np.append(np.ones(len(labels)), np.zeros(len(absent))) if len(absent) else None
    forest = RandomForestClassifier(TREES, random_state=seed)
    forest.fit(np.vstack([inputs, inputs[: len(absent)]]), np.append(labels, absent), weights)
    mapie = SplitConformalClassifier(forest, confidence_level=1 - ALPHA, conformity_score="lac")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*has less labels")  # Rare ones miss calibration.
        inside = mapie.conformalize(*calibration).predict_set(test[0])[1][:, :, 0]
    sizes = inside.sum(axis=1)
    return {
        "peer_size": sizes.mean(),
        "peer_filled": np.maximum(sizes, 1).mean(),
        "peer_coverage": inside[np.arange(len(inside)), test[1]].mean(),
    }


def one_split(frame: pd.DataFrame, plan: sc.Plan) -> dict[str, Any]:
    analysis = sc.analyze(frame, plan)
    certificate = analysis.certificate(ALPHA)
    peer = mapie_sets if analysis.task == "classification" else mapie_intervals
    return {
        "size": float(certificate["mean_size"]),
        "coverage": certificate["test_coverage"],
        "choice": "{model} {score}".format(**certificate["model"]),
        "rows": "/".join(f"{certificate['rows'][part]:,}" for part in PARTS),
        **peer(*as_arrays(analysis, certificate["inputs"]), plan.seed),
    }


def measure(
    name: str, folder: Path, seeds: int | None, against: Path | None, means: dict[str, float]
) -> list[object]:
    case = CASES[name]
    frame = sc.read_table(folder / case.file, missing=case.missing).frame
    plans = [replace(case.plan, seed=seed, delta=DELTA) for seed in range(seeds or case.seeds)]
    runs = pd.DataFrame(one_split(frame, plan) for plan in plans)
    mean, ratios = runs.mean(numeric_only=True), runs["size"] / runs["peer_size"]
    choice, times = Counter(runs["choice"]).most_common(1)[0]
    means[name], other = mean["size"] / mean["peer_size"], []
    if against:
        named = ("target", "task", "split", "seed", "delta")
        sizes = earlier.analyses(against, frame, [{n: getattr(p, n) for n in named} for p in plans])
        other = [f"{mean['size'] / sizes['size'].mean():.3f}"]
    return [
        name,
        runs["rows"][0],
        len(runs),
        f"{mean['size']:.3f}",
        f"{mean['peer_size']:.3f}",
        f"{mean['size'] / mean['peer_size']:.3f} ({ratios.min():.2f}–{ratios.max():.2f})",
        f"{mean['size'] / mean['peer_filled']:.3f}",
        f"{mean['coverage']:.3f}",
        f"{mean['peer_coverage']:.3f}",
        f"{choice} ({times})",
        *other,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", type=int, help="by default 10, or 3 for the large tables")
    parser.add_argument("--against", type=Path, help="another checkout, to compare sizes with")
    options = parser.parse_args()
    if not (folder := os.environ.get("SIMCONF_TEST_DATA")):
        parser.error("set SIMCONF_TEST_DATA to the folder that holds the data files")
    header = ["Table", "Rows", "Seeds", "Size", "MAPIE's", "Ratio (range)", "Ratio, none empty"]
    header += ["Coverage", "MAPIE's", "Commonest choice"]
    means: dict[str, float] = {}
    plots.print_table(
        header + ["Size ÷ the other checkout's"] * bool(options.against),
        (measure(n, Path(folder), options.seeds, options.against, means) for n in options.tables),
    )
    if set(HEADLINE) <= set(means):
        mean = np.exp(np.log([means[name] for name in HEADLINE]).mean())
        print(f"\nGeometric mean of the ratios of {', '.join(HEADLINE)}: {mean:.3f}")


if __name__ == "__main__":
    main()
