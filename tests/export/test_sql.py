"""The exported query, run in DuckDB, against `predict`."""

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import sqlglot
from sqlglot import exp

import simconf_core as sc
from simconf_core.export.sql import DIALECTS, can_export_sql, to_sql

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ALPHAS = (0.001, 0.05, 0.2, 0.5)
LABELS = ["it's", 'a "b"', "c\\'); DROP TABLE t; --"]
GROUP = 'the "group\'s" name'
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
    frame["y"] += 8  # Away from 0, beside which ends may differ by a subnormal float.
    guess = frame["y"].where(frame.index % 10 > 0, frame["pred"] + 8)
    return frame.assign(pred=guess, q05=guess, q95=guess)


def spoilt(frame, inputs):
    """New rows with empty and infinite predictions, and groups that are respelt or unseen."""
    frame = frame.drop(columns="y")
    for at, name in enumerate(inputs):
        frame[name] = frame[name].where(frame.index % 37 != at)
        if frame[name].dtype.kind == "f":
            frame.loc[[50 + at, 60 + at], name] = [np.inf, -np.inf]
    frame.loc[100:105, GROUP] = ["new", " o'neil ", "TWO WORDS", "", "STRASSE", "\t"]
    return frame


def run(analysis, frame, alpha, nan_as_null=True):
    columns = {
        name: pa.array(column, from_pandas=nan_as_null or column.dtype.kind != "f")
        for name, column in frame.items()
    }
    with duckdb.connect(config={"threads": 1}) as engine:
        engine.from_arrow(pa.table(columns)).to_table("predictions")
        return pa.table(engine.sql(to_sql(analysis, alpha)))


def assert_same(analysis, frame, alpha, **options):
    found, expected = run(analysis, frame, alpha, **options), analysis.predict(frame, alpha)
    assert found.column_names == [*frame.columns, *expected.columns, "alpha", "delta"]
    for name, column in expected.items():
        assert found[name].to_pylist() == pa.array(column, from_pandas=True).to_pylist(), name
    assert set(found["alpha"].to_pylist()) == {alpha}
    assert set(found["delta"].to_pylist()) == {analysis.plan.delta}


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
    "ready scores": (numbers, {"score": "given", "predictions": "sd", "by": GROUP}),
}


def case_of(name):
    make, options = CASES[name]
    analysis = sc.analyze(make(), sc.Plan("y", **{"predictions": "auto", **options}))
    return analysis, spoilt(make(400, seed=1), analysis.certificate(0.1)["inputs"])


@pytest.mark.parametrize("name", CASES)
def test_the_query_gives_the_sets_of_predict_to_the_last_bit(name):
    analysis, new = case_of(name)
    assert can_export_sql(analysis)
    for alpha in ALPHAS:
        assert_same(analysis, new, alpha)
    assert_same(analysis, new, 0.2, nan_as_null=False)


@pytest.mark.parametrize("name", ["absolute", "normalized", "classes"])
def test_the_cases_tie_at_the_threshold(name):
    analysis, _ = case_of(name)
    scores = analysis.scores(CASES[name][0](4000, seed=2))
    assert (scores == analysis.certificate(0.2)["threshold"]).any()


@pytest.mark.parametrize(
    ("score", "threshold"),
    [("cqr", -3.0000000000000004), ("cqr", -0.8750000000000001), ("cqr", 1.0)]
    + [(score, t) for score in ("absolute", "normalized") for t in (0.1, 1.0000000000000002, 3.0)],
)
def test_ends_are_exact_beside_powers_of_two(score, threshold):
    same = {
        "pred": 0.0,
        "sd": 1.0,
        "q05": -1e3,
        "q95": 0.0,
        "y": [threshold] * 199 + [threshold / 2],
    }
    plan = sc.Plan("y", task="regression", predictions="auto", score=score, allow_empty=True)
    analysis = sc.analyze(pd.DataFrame(same), plan)
    assert analysis.certificate(0.5)["threshold"] == threshold
    bases = np.outer(
        [1, 1.25, 1.5, 1.75, -1, -1.25, -1.5, 0.1], 2.0 ** np.r_[-54:-51, -3:4]
    ).ravel()
    near = (bases.view(np.int64)[:, None] + np.arange(-3, 4)).view(float).ravel()
    new = pd.DataFrame({"pred": near, "sd": np.abs(near[::-1])})
    assert_same(analysis, new.assign(q05=-1e3, q95=near), 0.5)
    assert_same(analysis, new.assign(q05=near, q95=1e3), 0.5)


@pytest.mark.parametrize(
    "values",
    [
        pd.array([1, 2, None], dtype="Int64"),
        np.array([0.1, 2.0, np.nan]),
        np.array([2**60, 2**60 + 1, 2**60 + 2]),
        pd.array([True, False, None], dtype="boolean"),
        pd.to_datetime(["2024-01-01", "2024-02-01", None]),
        pd.to_datetime(["2024-01-01", "2024-02-01", None], utc=True),
        pd.array(["007", "7", "7.50"], dtype="str"),
    ],
    ids=lambda values: str(values.dtype),
)
def test_groups_of_every_type(values):
    frame = numbers().assign(g=values[np.arange(900) % 3])
    frame["y"] += (frame["y"] - frame["pred"]) * (frame.index % 3)
    analysis = sc.analyze(frame, sc.Plan("y", predictions="pred", by="g"))
    assert len({group["threshold"] for group in analysis.certificate(0.2)["groups"]}) == 3
    assert_same(analysis, frame, 0.2, nan_as_null=False)


def test_a_thousand_classes():
    random = np.random.default_rng(0)
    shares = random.dirichlet([0.005] * 1000, 60)
    frame = (
        pd.DataFrame(shares).add_prefix("p").assign(y=[random.choice(1000, p=p) for p in shares])
    )
    assert_same(sc.analyze(frame, sc.Plan("y", predictions="auto")), frame, 0.3)


def test_rows_that_predict_refuses_get_the_full_set():
    analysis, new = case_of("classes")
    new = new.head(2).copy()
    new.iloc[:, :3] = [[2.0, -1.0, 0.0], [0.1, 0.1, 0.1]]
    assert run(analysis, new, 0.5)["set_size"].to_pylist() == [3, 3]


def test_a_clashing_name_gets_a_prefix():
    frame = numbers().rename(columns={"q05": "Lower", "q95": "upper", "sd": "ALPHA"})
    frame["simconf_upper"] = "taken"
    analysis = sc.analyze(frame, sc.Plan("y", predictions="auto"))
    found = run(analysis, frame, 0.1)
    added = ["simconf_lower", "simconf_simconf_upper", "set_size", "simconf_alpha", "delta"]
    assert found.column_names == [*frame.columns, *added]
    assert found["simconf_lower"].to_pylist() == analysis.predict(frame, 0.1)["lower"].tolist()


def test_a_dotted_table_name_has_a_schema():
    analysis, new = case_of("absolute")
    with duckdb.connect() as engine:
        engine.register("source", new)
        engine.sql('CREATE SCHEMA "my s"; CREATE TABLE "my s"."t""; --" AS FROM source')
        assert len(engine.sql(to_sql(analysis, 0.1, table='my s.t"; --')).fetchall()) == len(new)


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("name", ["classes by group", "cqr in bounds"])
def test_every_dialect_parses_with_names_labels_and_thresholds_whole(dialect, name):
    make, options = CASES[name]
    frame = make().rename(columns=lambda column: column.replace("\\", "/"))
    columns = dict(zip(LABELS, frame.columns, strict=False)) if make is classes else "auto"
    analysis = sc.analyze(frame, sc.Plan("y", predictions=columns, **options))
    (query,) = sqlglot.parse(to_sql(analysis, 0.2, dialect), dialect)
    certificate = analysis.certificate(0.2)
    texts = {literal.this for literal in query.find_all(exp.Literal)}
    assert {GROUP, *certificate["inputs"]} <= {column.name for column in query.find_all(exp.Column)}
    assert {repr(g["threshold"]) for g in certificate["groups"] if g["group"] in GROUPS} <= texts
    assert {"o'neil", *(LABELS if make is classes else [])} <= texts


def test_a_loaded_analysis_gives_the_same_query(tmp_path):
    analysis, _ = case_of("pycaret")
    analysis.save(tmp_path / "saved")
    assert to_sql(sc.load(tmp_path / "saved"), 0.1) == to_sql(analysis, 0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"model": "linear"}, "its own model"), ({"predictions": "auto", "score": "aps"}, "'aps'")],
)
def test_other_rules_are_refused(options, message):
    analysis = sc.analyze(binary(), sc.Plan("y", **options))
    assert not can_export_sql(analysis)
    with pytest.raises(sc.InputError, match=message):
        to_sql(analysis, 0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0.9}, "outside alpha_range"),
        ({"dialect": "oracle"}, "'duckdb', 'postgres'"),
        ({"table": " "}, "table must name"),
        ({"table": "a..b"}, "cannot be a name"),
        ({"table": "a.b.c.d"}, "three parts"),
        ({"table": "a\\", "dialect": "bigquery"}, "cannot be a name"),
        ({"table": "${x}", "dialect": "spark"}, "even inside quotes"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(sc.InputError, match=message):
        to_sql(case_of("binary")[0], **{"alpha": 0.1, **options})
