"""`auto` on many categories, free text and wide tables, beside a few lines of scikit-learn."""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn import ensemble, linear_model
from sklearn.compose import make_column_transformer
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, TargetEncoder

import simconf_core as sc
from benchmarks import plots, public_data
from benchmarks.set_size import CASES

ALPHA = 0.1
# The features, and the target's mean. Its noise is standard normal.
Table = tuple[pd.DataFrame, np.ndarray]


def towns(random: np.random.Generator, rows: int = 12_000, count: int = 300) -> Table:
    town, x = random.integers(count, size=rows), random.normal(size=rows)
    frame = pd.DataFrame({"town": [f"t{at}" for at in town], "x": x})
    return frame, 3 * random.normal(size=count)[town] + x


def texts(random: np.random.Generator, rows: int = 6000, count: int = 300) -> Table:
    words, x = random.integers(count, size=(rows, 12)), random.normal(size=rows)
    frame = pd.DataFrame({"review": [" ".join(f"w{at}" for at in own) for own in words], "x": x})
    return frame, 1.6 * random.normal(size=count)[words].sum(axis=1) + x


def wide(random: np.random.Generator, rows: int = 1000, count: int = 1000) -> Table:
    frame = pd.DataFrame(random.normal(size=(rows, count))).add_prefix("x")
    return frame, frame.iloc[:, random.choice(count, 5, replace=False)].sum(axis=1).to_numpy()


KINDS: dict[str, Callable[[np.random.Generator], Table]] = {
    "300 towns": towns,
    "free text": texts,
    "1,000 columns": wide,
}


def with_target(kind: str, seed: int, classes: bool) -> pd.DataFrame:
    """The classes are the thirds of the number."""
    random = np.random.default_rng(seed)
    frame, mean = KINDS[kind](random)
    target = pd.Series(mean + random.normal(size=len(mean)), name="y")
    target = pd.qcut(target, 3, labels=["low", "mid", "high"]).astype("str") if classes else target
    return pd.concat([frame, target], axis=1)


def pipeline(kind: str, classes: bool) -> Any:
    linear = linear_model.LogisticRegression(max_iter=1000) if classes else linear_model.RidgeCV()
    if kind == "1,000 columns":
        sparse = linear_model.LogisticRegressionCV(
            Cs=[0.02, 0.05, 0.1, 0.3], cv=3, penalty="l1", solver="saga", tol=1e-2
        )
        return make_pipeline(StandardScaler(), sparse if classes else linear_model.LassoCV())
    step = (TargetEncoder(), ["town"]) if kind == "300 towns" else (CountVectorizer(), "review")
    return make_pipeline(make_column_transformer(step, remainder="passthrough"), linear)


def size(frame: pd.DataFrame, plan: sc.Plan) -> float:
    return float(sc.analyze(frame, plan).certificate(ALPHA)["mean_size"])


def cpu_seconds(work: Callable[..., object], *arguments: Any) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def sizes(seeds: int) -> Iterator[list[object]]:
    """The pipeline gets the same rows and the same band."""
    yield ["Table", "Target", "`auto`", "Pipeline", "Ratio"]
    for kind in KINDS:
        for classes in (False, True):
            found = []
            for seed in range(seeds):
                frame, plan = with_target(kind, seed, classes), sc.Plan("y", seed=seed)
                score, features = "lac" if classes else "absolute", list(frame.columns[:-1])
                peer = replace(plan, model=pipeline(kind, classes), score=score, features=features)
                found.append([size(frame, plan), size(frame, peer)])
            own, theirs = np.mean(found, axis=0)
            target = "3 classes" if classes else "a number"
            yield [kind, target, f"{own:.3f}", f"{theirs:.3f}", f"{own / theirs:.3f}"]


def speed(seeds: int) -> Iterator[list[object]]:
    """All of `analyze`, beside only the fit of a 100-tree forest to the training rows."""
    yield ["1,000 × 1,000", "`auto`, CPU seconds", "Forest", "Ratio"]
    size(with_target("1,000 columns", seeds, True), sc.Plan("y"))  # It loads the libraries.
    for classes in (False, True):
        found = []
        for seed in range(seeds):
            frame, plan = with_target("1,000 columns", seed, classes), sc.Plan("y", seed=seed)
            kind = ensemble.RandomForestClassifier if classes else ensemble.RandomForestRegressor
            inputs, target = frame.iloc[:500, :-1].to_numpy(), frame["y"][:500]
            own = cpu_seconds(sc.analyze, frame, plan)
            found.append([own, cpu_seconds(kind(100, random_state=seed).fit, inputs, target)])
        own, theirs = np.mean(found, axis=0)
        yield [
            "3 classes" if classes else "a number",
            *(f"{v:.2f}" for v in (own, theirs, own / theirs)),
        ]


def idle_columns(rows: int, seed: int) -> dict[str, object]:
    random = np.random.default_rng([seed, 1])
    return {
        "An ID": [f"{code:08x}" for code in random.integers(2**32, size=rows)],
        "A category of 200 values": towns(random, rows, 200)[0]["town"].to_numpy(),
        "Random words": texts(random, rows)[0]["review"].to_numpy(),
    }


def idle(seeds: int) -> Iterator[list[object]]:
    """The size with a column that means nothing, over the size without it."""
    yield ["Table", *idle_columns(10, 0)]
    for name in ("concrete", "airfoil", "telco"):
        frame, found = public_data.read(CASES[name].file), []
        for seed in range(seeds):
            plan, added = replace(CASES[name].plan, seed=seed), idle_columns(len(frame), seed)
            tables = [frame, *(frame.assign(idle=column) for column in added.values())]
            found.append([size(table, plan) for table in tables])
        without, *others = np.mean(found, axis=0)
        yield [name, *(f"{own / without:.3f}" for own in others)]


def growing_width(_: int) -> Iterator[list[object]]:
    """Ten seeds, certified at 90%. The dearest fifth is that of the test rows' predictions."""
    yield ["`width`", "Learnt in", "Coverage", "Dearest fifth", "Its least", "Cheapest", "Width"]
    frame = public_data.read("mljar_house_price_oof_predictions.csv")
    for width in ("constant", "auto"):
        found = []
        for seed in range(10):
            plan = sc.Plan("target", predictions="prediction", width=width, seed=seed)
            rows = (analysis := sc.analyze(frame, plan)).rows("test")
            sets, fifth = analysis.predict(rows, ALPHA), pd.qcut(rows["prediction"], 5, False)
            covered = rows["target"].between(sets["lower"], sets["upper"])
            shares = [covered.mean(), covered[fifth == 4].mean(), covered[fifth == 0].mean()]
            found.append([len(analysis.rows("train")) > 0, *shares, sets["set_size"].mean()])
        learnt, overall, dearest, cheapest, mean_width = np.transpose(found)
        shares = [overall.mean(), dearest.mean(), dearest.min(), cheapest.mean()]
        percents = (f"{share:.1%}" for share in shares)
        yield [width, f"{learnt.sum():.0f} of 10", *percents, f"{mean_width.mean():,.0f}"]


PARTS = {part.__name__: part for part in (sizes, speed, idle, growing_width)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in options.parts:
        rows = PARTS[part](options.seeds)
        plots.print_table(list(map(str, next(rows))), rows)
        print()


if __name__ == "__main__":
    main()
