"""The exported query, run on each engine, against `predict`."""

from functools import partial

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.conventions import Conventions
from simconf_core.export.sql import can_export_sql, to_sql
from simconf_core.planning import Setup, preparing
from tests.export.sql_cases import (
    CASES,
    GROUP,
    LABELS,
    answer,
    binary,
    case_of,
    classes,
    load,
    numbers,
    pycaret,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_same(engine, analysis, frame, *alphas, nan_as_null=True):
    load(engine, frame, nan_as_null)
    for alpha in alphas:
        found, expected = answer(engine, analysis, alpha), analysis.predict(frame, alpha)
        assert list(found) == [*frame.columns, *expected.columns, "alpha", "delta"]
        for name, column in expected.items():
            wanted = pa.array(column, from_pandas=True).to_pylist()
            if column.dtype.kind == "f":
                assert {type(value) for value in found[name]} <= {float, type(None)}, name
                wanted = [
                    w if w is None else pytest.approx(w, rel=1e-12, abs=1e-14) for w in wanted
                ]
            assert found[name] == wanted, (name, alpha)
        assert set(found["alpha"]) == {max(alpha.values()) if isinstance(alpha, dict) else alpha}
        assert set(found["delta"]) == {None if analysis.plan.time else analysis.plan.delta}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_query_gives_the_sets_of_predict(engine, name):
    analysis, new = case_of(name, engine.dialect)
    assert can_export_sql(analysis)
    assert_same(engine, analysis, new, 0.001, 0.05, 0.5)
    assert_same(engine, analysis, new, 0.2, nan_as_null=False)


@pytest.mark.parametrize("name", ["absolute", "normalized", "classes"])
def test_the_cases_tie_at_the_threshold(name):
    analysis, _ = case_of(name)
    scores = analysis.scores(CASES[name][0](4000, seed=2))
    assert (scores == analysis.certificate(0.2)["threshold"]).any()


@pytest.mark.parametrize(
    "values",
    [
        pd.array([1, 2, None], dtype="Int64"),
        np.array([0.1, 2.0, np.nan]),
        np.array([0.1 + 0.2, 0.9999999999999999, -1e-7]),
        np.array([2**60, 2**60 + 1, 2**60 + 2]),
        pd.array([True, False, None], dtype="boolean"),
        pd.to_datetime(["2024-01-01", "2024-02-01", None]),
        pd.to_datetime(["2024-01-01", "2024-02-01", None], utc=True),
        pd.array(["007", "7", "7.50"], dtype="str"),
    ],
    ids=lambda values: str(values.dtype),
)
def test_groups_of_every_type(engine, values):
    frame = numbers().assign(g=values[np.arange(900) % 3])
    frame["y"] += (frame["y"] - frame["pred"]) * (frame.index % 3)
    analysis = sc.analyze(frame, sc.Plan("y", predictions="pred", by="g"))
    assert len({group["threshold"] for group in analysis.certificate(0.2)["groups"]}) == 3
    assert_same(engine, analysis, frame.head(60), 0.2, nan_as_null=False)


@pytest.mark.slow
def test_a_thousand_classes(duckdb_engine):
    random = np.random.default_rng(0)
    shares = random.dirichlet([0.005] * 1000, 60)
    frame = (
        pd.DataFrame(shares).add_prefix("p").assign(y=[random.choice(1000, p=p) for p in shares])
    )
    assert_same(duckdb_engine, sc.analyze(frame, sc.Plan("y", predictions="auto")), frame, 0.3)


def test_rows_that_predict_refuses_get_the_full_set(engine):
    analysis, new = case_of("classes", engine.dialect)
    new = new.head(2).copy()
    new.iloc[:, :3] = [[2.0, -1.0, 0.0], [0.1, 0.1, 0.1]]
    load(engine, new)
    assert answer(engine, analysis, 0.5)["set_size"] == [3, 3]


def test_a_clashing_name_gets_a_prefix(engine):
    frame = numbers().rename(columns={"q05": "Lower", "q95": "upper", "sd": "ALPHA"})
    frame["simconf_upper"] = "taken"
    analysis = sc.analyze(frame, sc.Plan("y", predictions="auto"))
    load(engine, frame.head(20))
    found = answer(engine, analysis, 0.1)
    added = ["simconf_lower", "simconf_simconf_upper", "set_size", "simconf_alpha", "delta"]
    assert list(found) == [*frame.columns, *added]
    assert found["simconf_lower"] == pytest.approx(
        list(analysis.predict(frame.head(20), 0.1)["lower"])
    )


def test_columns_may_have_the_names_of_the_table_and_the_steps(engine):
    frame = numbers().rename(columns={"pred": "predictions", "sd": "t", "q05": "cutoff"})
    frame = frame.assign(inputs=1, cut=2.0, prediction=3.0)
    analysis = sc.analyze(frame, sc.Plan("y", predictions="predictions", by="t"))
    assert_same(engine, analysis, frame.head(20), 0.2)


def test_the_query_states_the_confidence_that_all_attempts_leave(engine):
    first = sc.analyze(numbers(), sc.Plan("y", predictions="pred", delta=0.05))
    second = sc.analyze(
        numbers(), sc.Plan("y", predictions="q05", delta=0.02), earlier=first.attempts
    )
    load(engine, numbers(3))
    assert answer(engine, second, 0.1)["delta"] == [0.07] * 3
    certificate = second.certificate(0.1)
    assert certificate["cutoff"] > certificate["threshold"]
    assert to_sql(second, 0.1, engine.dialect).splitlines()[:2] == [
        "-- simconf: the absolute score at alpha = 0.1, with 93% confidence (delta = 0.07).",
        "-- The threshold is {threshold}, and the cut-off is {cutoff}.".format(**certificate),
    ]


@pytest.mark.parametrize(("tolerance", "tops"), [(1e-6, [1, 1, 0]), (0.0, [0, 1, 0])])
def test_the_top_label_is_the_first_within_the_tolerance(engine, monkeypatch, tolerance, tops):
    # It is 0 in format 1.
    monkeypatch.setattr(preparing, "Setup", partial(Setup, conventions=Conventions(tolerance)))
    analysis, new = case_of("classes", engine.dialect)
    new = new.head(3).copy()
    new.iloc[:, :3] = [[0.35 + nudge, 0.35, 0.3] for nudge in (1e-8, -1e-8, 1e-3)]
    assert_same(engine, analysis, new, 0.5)
    assert answer(engine, analysis, 0.5)["prediction_set"] == [[LABELS[at]] for at in tops]


def test_a_dotted_table_name_has_a_schema():
    analysis, new = case_of("absolute")
    with duckdb.connect() as engine:
        engine.register("source", new)
        engine.sql('CREATE SCHEMA "my s"; CREATE TABLE "my s"."t""; --" AS FROM source')
        assert len(engine.sql(to_sql(analysis, 0.1, table='my s.t"; --')).fetchall()) == len(new)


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


CHOICES = {
    "bins of a column": (numbers, {"score": "absolute"}, {"by": "age"}),
    "rare values as one group": (numbers, {"score": "absolute"}, {"by": "town"}),
    "bins of a prediction": (numbers, {"score": "normalized"}, {"by": sc.PREDICTION}),
    "bins of a midpoint": (numbers, {"score": "cqr", "bounds": (-3, 4)}, {"by": sc.PREDICTION}),
    "each predicted label": (classes, {}, {"by": sc.PREDICTION}),
    "each predicted label, pycaret": (pycaret, {"allow_empty": True}, {"by": sc.PREDICTION}),
    "each answered label": (classes, {}, {"goal": "answer", "by": sc.PREDICTION}),
    "each answered label, pycaret": (pycaret, {}, {"goal": "answer", "by": sc.PREDICTION}),
    "flags": (binary, {}, {"goal": "flag"}),
}


def with_age_and_town(frame):
    random = np.random.default_rng(len(frame))
    age = pd.Series(random.integers(18, 90, len(frame)), dtype=float).where(frame.index % 9 > 0)
    return frame.assign(age=age, town=[f"town {k}" for k in random.geometric(0.15, len(frame))])


@pytest.mark.slow
@pytest.mark.parametrize("name", CHOICES)
def test_the_query_gives_the_sets_of_a_choice(engine, name):
    make, plan, choice = CHOICES[name]
    rename = {GROUP: "g"} | {f"prob_{label}": f"prob_{at}" for at, label in enumerate(LABELS)}

    def table(rows, seed):
        frame = with_age_and_town(make(rows, seed)).rename(columns=rename)
        return frame.assign(y=frame["y"].map(LABELS.index)) if make is classes else frame

    plan = sc.Plan("y", predictions="auto", free_choices=True, **plan)
    analysis, new = sc.analyze(table(4000, 0), plan).choose(**choice), table(300, 1)
    for at, column in enumerate(analysis.certificate(0.1)["inputs"]):
        new[column] = new[column].where(new.index % 37 != at)
    assert_same(engine, analysis, new, 0.01, 0.2, 0.45)
    assert_same(engine, analysis, new, 0.3, nan_as_null=False)
    if analysis.plan.by:
        names = state_of(analysis).setup.groups.names
        each = {name: 0.2 + 0.2 * (at % 2) for at, name in enumerate(names)}
        assert_same(engine, analysis, new, each)


def test_groups_of_durations_are_refused():
    frame = numbers().assign(g=pd.to_timedelta(np.arange(900) % 3, "D"))
    with pytest.raises(sc.InputError, match="durations"):
        to_sql(sc.analyze(frame, sc.Plan("y", predictions="pred", by="g")), 0.1)
