"""Tables with tied scores, and the exported query's answer on them."""

import numpy as np
import pandas as pd
import pyarrow as pa

import simconf_core as sc

LABELS = ["it's", 'a "b"', "c\\'); DROP TABLE t; --"]
GROUP = 'the "group\'s" name'
TAGS = [*LABELS[:2], "c'); DROP TABLE t; --"]
GROUPS = ["O'Neil", "Straße", "two  words", None]


def with_groups(frame, random):
    groups = random.choice(np.array([*GROUPS, "rare"]), len(frame), p=[0.3, 0.3, 0.2, 0.19, 0.01])
    return frame.assign(**{GROUP: pd.Series(groups, dtype="str")})


def classes(rows=900, seed=0):
    """Probabilities in tenths, so that scores tie at every threshold."""
    random = np.random.default_rng(seed)
    shares = np.array([random.multinomial(10, p) for p in random.dirichlet([0.5] * 3, rows)]) / 10
    frame = pd.DataFrame(shares, columns=[f"prob_{label}" for label in LABELS])
    frame["y"] = [LABELS[random.choice(3, p=0.94 * p + 0.02)] for p in shares]
    return with_groups(frame, random)


def binary(rows=900, seed=0):
    random = np.random.default_rng(seed)
    p = random.integers(0, 21, rows) / 20
    return with_groups(pd.DataFrame({"p": p, "y": random.random(rows) < p}), random)


def pycaret(rows=900, seed=0):
    frame = binary(rows, seed)
    p = frame.pop("p")
    return frame.assign(
        y=frame["y"].map({True: "Yes", False: "No"}),
        prediction_label=np.where(p > 0.5, "Yes", "No"),
        prediction_score=np.maximum(p, 1 - p).round(2),
    )


def percentages(rows=900, seed=0):
    frame = classes(rows, seed)
    frame[frame.columns[:3]] = (frame.iloc[:, :3] * 100).round().astype(int)
    return frame


def class_with_no_column(rows=900, seed=0):
    frame = classes(rows, seed)
    return frame.assign(y=frame["y"].where(frame.index % 9 > 0, "other"))


def as_logits(make):
    """Some are far out, where an exponential leaves the range of a double."""

    def table(rows=900, seed=0):
        frame = make(rows, seed)
        for name in frame.filter(regex="^p(rob_|$)"):
            frame[name] = (8 * frame[name] - 4).mask(
                frame.index % 41 == 9, 900 * frame[name] - 450
            ) * 2
            frame[name] += 800 * (frame.index % 43 == 9)
        return frame

    return table


def tags(rows=900, seed=0):
    random = np.random.default_rng(seed)
    shares = random.integers(0, 11, (rows, 3)) / 10
    frame = pd.DataFrame(shares, columns=[f"prob_{tag}" for tag in TAGS])
    frame[TAGS] = random.random(shares.shape) < 0.9 * shares**2 + 0.01
    return with_groups(frame, random)


def numbers(rows=900, seed=0):
    """In tenths, which floats cannot hold, with quantiles that are often too wide or crossed."""
    random = np.random.default_rng(seed)
    centre = random.normal(0, 2, rows).round(1)
    frame = pd.DataFrame(
        {
            "pred": centre,
            "sd": random.choice([0.3, 0.7, 2.1], rows),
            "q05": (centre - random.normal(2, 1.5, rows)).round(1),
            "q95": (centre + random.normal(2, 1.5, rows)).round(1),
            "y": np.clip(centre + random.normal(0, 0.7, rows), -3, 4).round(1),
        }
    )
    return with_groups(frame, random)


def mostly_exact(rows=900, seed=0):
    """Thresholds of 0, and for cqr the score of a midpoint."""
    frame = numbers(rows, seed)
    guess = frame["y"].where(frame.index % 10 > 0, frame["pred"])
    return frame.assign(pred=guess, q05=guess, q95=guess)


def often_least(rows=900, seed=0):
    """Over half of the values are 0.1, which single precision cannot hold."""
    frame = numbers(rows, seed)
    return frame.assign(y=(frame["y"] - 0.5).clip(0.1).round(1))


def widening(rows=900, seed=0):
    frame = numbers(rows, seed)
    return frame.assign(y=frame["pred"] + (frame["y"] - frame["pred"]) * np.exp(frame["pred"] / 2))


def with_times(rows=900, seed=0):
    return numbers(rows, seed).assign(t=np.arange(rows) // 5)


def spoilt(frame, inputs):
    """New rows with empty and infinite predictions, and groups that are respelt or unseen."""
    frame = frame.drop(columns=["y", *TAGS], errors="ignore")
    for at, name in enumerate(inputs):
        frame[name] = frame[name].where(frame.index % 37 != at)
        if frame[name].dtype.kind == "f":
            frame.loc[[50 + at, 60 + at], name] = [np.inf, -np.inf]
    frame.loc[100:105, GROUP] = ["new", " o'neil ", "TWO WORDS", "", "STRASSE", "\t"]
    return frame


CASES = {
    "classes": (classes, {}),
    "classes, empty allowed": (classes, {"allow_empty": True}),
    "classes by group": (classes, {"by": GROUP}),
    "classes by class": (classes, {"by": "y"}),
    "a class with no column": (class_with_no_column, {}),
    "a class with no column, by class": (class_with_no_column, {"by": "y", "allow_empty": True}),
    "percentages": (percentages, {}),
    "binary": (binary, {}),
    "binary by class": (binary, {"by": "y"}),
    "pycaret": (pycaret, {"by": GROUP}),
    "absolute": (numbers, {"score": "absolute"}),
    "absolute in bounds": (numbers, {"score": "absolute", "bounds": (-3, None), "by": GROUP}),
    "absolute at 0": (mostly_exact, {"score": "absolute"}),
    "normalized": (numbers, {"score": "normalized"}),
    "normalized in bounds": (numbers, {"score": "normalized", "bounds": (-3, 4), "by": GROUP}),
    "normalized at 0": (mostly_exact, {"score": "normalized"}),
    "cqr": (numbers, {"score": "cqr"}),
    "cqr, empty allowed": (numbers, {"score": "cqr", "allow_empty": True}),
    "cqr in bounds": (numbers, {"score": "cqr", "bounds": (-3, 4), "by": GROUP}),
    "cqr at its midpoint": (mostly_exact, {"score": "cqr"}),
    "an upper limit": (numbers, {"side": "upper", "score": "absolute"}),
    "a lower limit by a spread": (numbers, {"side": "lower", "score": "normalized", "by": GROUP}),
    "a limit from a pair": (numbers, {"side": "lower", "bounds": (-3, 4), "by": sc.PREDICTION}),
    "a limit from one quantile": (numbers, {"predictions": {"upper": "q95"}, "by": GROUP}),
    "a limit at its far bound": (
        often_least,
        {"predictions": {"upper": "q05"}, "bounds": (0.1, 4)},
    ),
    "a limit with a learnt width": (
        widening,
        {"side": "upper", "predictions": "pred", "width": "prediction"},
    ),
    "a limit for later rows": (with_times, {"side": "lower", "score": "absolute", "time": "t"}),
    "answers": (classes, {"goal": "answer"}),
    "answers, pycaret": (pycaret, {"goal": "answer"}),
    "answers by a spread": (numbers, {"goal": "answer", "tolerance": 1.05, "score": "normalized"}),
    "answers by quantiles": (numbers, {"goal": "answer", "tolerance": 2.05, "bounds": (-3, 4)}),
    "flags": (classes, {"goal": "flag", "positive": LABELS[1], "alpha_range": (0.001, 0.5)}),
    "flags, binary": (binary, {"goal": "flag", "positive": False, "alpha_range": (0.001, 0.5)}),
    "logits": (as_logits(classes), {"logits": True}),
    "a logit": (as_logits(binary), {"logits": True, "by": GROUP}),
    "flags by logits": (
        as_logits(classes),
        {"logits": True, "goal": "flag", "positive": LABELS[1], "alpha_range": (0.001, 0.5)},
    ),
    "several labels": (tags, {"target": TAGS}),
    "recall by group": (tags, {"target": TAGS, "goal": "recall", "by": GROUP}),
    "logits of several labels": (as_logits(tags), {"target": TAGS, "logits": True}),
    "weights": (numbers, {"score": "absolute", "predictions": "pred", "weight": "sd"}),
    "units": (with_times, {"score": "absolute", "unit": "t"}),
    "later rows": (with_times, {"score": "cqr", "time": "t", "by": GROUP}),
    "ready scores": (numbers, {"score": "given", "predictions": "sd", "by": GROUP}),
}


def case_of(name, dialect="duckdb"):
    make, options = CASES[name]
    old, new, predictions = make(), make(200, seed=1), "auto"
    if dialect == "bigquery" and f"prob_{LABELS[2]}" in old:  # It has no backslash in a name.
        old, new = (rows.rename(columns=lambda c: c.replace("\\", "/")) for rows in (old, new))
        predictions = dict(zip(LABELS, old.columns, strict=False))
    analysis = sc.analyze(old, sc.Plan(**{"target": "y", "predictions": predictions, **options}))
    return analysis, spoilt(new, analysis.certificate(0.1)["inputs"])


def load(engine, frame, nan_as_null=True):
    columns = {
        name: pa.array(column, from_pandas=nan_as_null or column.dtype.kind != "f")
        for name, column in frame.items()
    }
    engine.load(pa.table({"place": np.arange(len(frame)), **columns}))


def answer(engine, analysis, alpha):
    """The query's columns, as lists in the order of the loaded rows."""
    names, rows = engine.run(sc.to_sql(analysis, alpha, engine.dialect))
    assert len(set(names)) == len(names)
    columns = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    found = dict(zip(names, map(list, columns), strict=True))
    assert found.pop("place") == list(range(len(rows)))
    return found
