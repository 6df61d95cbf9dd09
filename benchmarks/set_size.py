"""What the guarantee costs in set size on one model, and what `auto` gains over a fixed forest.

Each split gives three sizes, all on the same rows: MAPIE's split conformal on a 100-tree random
forest, simconf on that very forest, and simconf on the model that `auto` chooses.
"""

import argparse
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
from benchmarks import earlier, plots, public_data

ALPHA = 0.1
DELTA = sc.Plan().delta
TREES = 100
PARTS = ("train", "calibration", "test")
HEADLINE = ("airfoil", "concrete", "insurance", "kin8nm", "wine-number")
SUMMARIES = {
    "The price: simconf over MAPIE, on one forest": ("forest", "mapie"),
    "simconf over the exact PAC bound for one α, on that forest": ("forest", "forest_pac"),
    "The price on auto's model: simconf over split conformal": ("auto", "auto_split"),
    "The gain: auto over the forest, both with simconf's guarantee": ("auto", "forest"),
    "Both together: auto over MAPIE's forest": ("auto", "mapie"),
}
# The features and the target of some rows.
Part = tuple[np.ndarray, np.ndarray]
# The fitted forest, and the size and coverage of MAPIE's sets on it.
Peer = tuple[Any, dict[str, float]]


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


def mapie_intervals(train: Part, calibration: Part, test: Part, seed: int) -> Peer:
    forest = RandomForestRegressor(TREES, random_state=seed).fit(*train)
    mapie = SplitConformalRegressor(forest, confidence_level=1 - ALPHA).conformalize(*calibration)
    lower, upper = mapie.predict_interval(test[0])[1][:, :, 0].T
    width, covered = np.mean(upper - lower), np.mean((lower <= test[1]) & (test[1] <= upper))
    return forest, {"mapie": width, "mapie_filled": width, "mapie_coverage": covered}


def mapie_sets(train: Part, calibration: Part, test: Part, seed: int) -> Peer:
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
    return forest, {
        "mapie": sizes.mean(),
        "mapie_filled": np.maximum(sizes, 1).mean(),
        "mapie_coverage": inside[np.arange(len(inside)), test[1]].mean(),
    }


def on_the_forest(forest: Any, calibration: Part, test: Part, delta: float) -> sc.Analysis:
    """simconf with MAPIE's fitted forest, its calibration rows, its test rows and its score."""
    inputs, target = (np.concatenate(pair) for pair in zip(calibration, test, strict=True))
    part = np.repeat(PARTS[1:], [len(calibration[1]), len(test[1])])
    plan = sc.Plan("y", split="part", delta=delta)
    if isinstance(forest, RandomForestClassifier):
        columns = {int(label): f"p{label}" for label in forest.classes_}
        frame = pd.DataFrame(forest.predict_proba(inputs), columns=list(columns.values()))
        plan = replace(plan, task="classification", predictions=columns, score="lac")
    else:
        frame = pd.DataFrame({"prediction": forest.predict(inputs)})
        plan = replace(plan, task="regression", predictions="prediction", score="absolute")
    return sc.analyze(frame.assign(y=target, part=part), plan)


def baseline_size(analysis: sc.Analysis, method: str) -> float:
    """The mean size that a method for one α gives with the analysis's own scores."""
    curves = analysis.baselines()
    chosen = (curves["method"] == method) & np.isclose(curves["alpha"], ALPHA)
    return float(curves.loc[chosen, "mean_size"].item())


def one_split(frame: pd.DataFrame, plan: sc.Plan) -> dict[str, Any]:
    auto = sc.analyze(frame, plan)
    facts = auto.certificate(ALPHA)
    train, calibration, test = as_arrays(auto, facts["inputs"])
    peer = mapie_sets if auto.task == "classification" else mapie_intervals
    forest, of_mapie = peer(train, calibration, test, plan.seed)
    fixed = on_the_forest(forest, calibration, test, plan.delta)
    fixed_facts = fixed.certificate(ALPHA)
    return {
        "rows": "/".join(f"{facts['rows'][part]:,}" for part in PARTS),
        "choice": "{model} {score}".format(**facts["model"]),
        "auto": float(facts["mean_size"]),
        "auto_coverage": facts["test_coverage"],
        "auto_split": baseline_size(auto, "split"),
        "forest": float(fixed_facts["mean_size"]),
        "forest_coverage": fixed_facts["test_coverage"],
        "forest_pac": baseline_size(fixed, "pac-binomial"),
        **of_mapie,
    }


def measure(name: str, seeds: int | None, delta: float, against: Path | None) -> pd.DataFrame:
    """One row for each seed."""
    case = CASES[name]
    frame = public_data.read(case.file, missing=case.missing)
    plans = [replace(case.plan, seed=seed, delta=delta) for seed in range(seeds or case.seeds)]
    runs = pd.DataFrame(one_split(frame, plan) for plan in plans)
    if against:
        named = ("target", "task", "split", "seed", "delta")
        fields = [{field: getattr(plan, field) for field in named} for plan in plans]
        runs["other"] = earlier.analyses(against, frame, fields)["size"]
    return runs


def ratio(runs: pd.DataFrame, over: str, under: str) -> float:
    return runs[over].mean() / runs[under].mean()


def with_range(runs: pd.DataFrame, over: str, under: str) -> str:
    each = runs[over] / runs[under]
    return f"{ratio(runs, over, under):.3f} ({each.min():.2f}–{each.max():.2f})"


def price_cells(runs: pd.DataFrame) -> dict[str, object]:
    mean = runs.mean(numeric_only=True)
    return {
        "Rows": runs["rows"][0],
        "Seeds": len(runs),
        "MAPIE (coverage)": f"{mean['mapie']:.3f} ({mean['mapie_coverage']:.3f})",
        "simconf (coverage)": f"{mean['forest']:.3f} ({mean['forest_coverage']:.3f})",
        "Price (range)": with_range(runs, "forest", "mapie"),
        "With no set empty": f"{ratio(runs, 'forest', 'mapie_filled'):.3f}",
        "Over one-α PAC": f"{ratio(runs, 'forest', 'forest_pac'):.3f}",
        "Price on auto's model": f"{ratio(runs, 'auto', 'auto_split'):.3f}",
    }


def gain_cells(runs: pd.DataFrame) -> dict[str, object]:
    choice, times = Counter(runs["choice"]).most_common(1)[0]
    cells: dict[str, object] = {
        "auto (coverage)": f"{runs['auto'].mean():.3f} ({runs['auto_coverage'].mean():.3f})",
        "Over the forest (range)": with_range(runs, "auto", "forest"),
        "Over MAPIE": f"{ratio(runs, 'auto', 'mapie'):.3f}",
        "Commonest choice": f"{choice} ({times})",
    }
    if "other" in runs:
        cells["Over the other checkout"] = f"{ratio(runs, 'auto', 'other'):.3f}"
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--seeds", type=int, help="by default 10, or 3 for the large tables")
    parser.add_argument("--delta", type=float, default=DELTA)
    parser.add_argument("--against", type=Path, help="another checkout, to compare sizes with")
    options = parser.parse_args()
    tables = {
        name: measure(name, options.seeds, options.delta, options.against)
        for name in options.tables
    }
    for cells in (price_cells, gain_cells):
        lines = [{"Table": name, **cells(runs)} for name, runs in tables.items()]
        plots.print_table(list(lines[0]), (list(line.values()) for line in lines))
    if set(HEADLINE) <= set(tables):
        print(f"\nGeometric means over {', '.join(HEADLINE)}:")
        for title, sizes in SUMMARIES.items():
            logs = np.log([ratio(tables[name], *sizes) for name in HEADLINE])
            print(f"{np.exp(logs.mean()):.3f}  {title}")


if __name__ == "__main__":
    main()
