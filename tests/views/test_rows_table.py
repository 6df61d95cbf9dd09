"""The table of rows picks and sorts as pandas does, and every kind of analysis can show a case."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simconf_core.analysis import fitted_state
from simconf_core.analysis.case import Case, typical_row
from simconf_core.analysis.large_sets import large_sets, sampled_groups
from simconf_core.analysis.review import Review
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.views.case import case_figures, fields, large_sets_chart
from simconf_core.views.rows_table import ALL, Query, Rows, RowsTable
from tests import samples
from tests.models.test_columns import wide
from tests.views.test_guarantees import CASES, made


def table_of(scored, alpha=0.1):
    return RowsTable(Rows(scored), Review(scored, alpha))


@cache
def shops():
    random = np.random.default_rng(0)
    frame = samples.probabilities(1500).assign(
        shop=random.choice(["North", "south", "a.b (x)", None], 1500),
        size=pd.array(random.choice([1, 2, 30, None], 1500), dtype="Int64"),
        day=pd.to_datetime(random.choice(["2024-03-01", "2023-12-31", None], 1500)),
    )
    analysis = samples.supplied(frame)
    scored = next(ScoredRows.of_table(fitted_state(analysis)))
    return table_of(scored), analysis.rows("test").join(analysis.review(0.1)).reset_index()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from([ALL, "Missed", "Uncertain: not one label"]),
    st.sampled_from(["", "cat", "fox"]),
    st.sampled_from(["", "NORTH", " (x", ".b", "30", "2023-12"]),
    st.sampled_from(["shop", "size", "day", "dog"]),
    st.booleans(),
)
def test_a_query_picks_and_sorts_as_pandas_does(show, label, search, sort, descending):
    table, frame = shops()
    frame = frame[
        {ALL: frame["held"].notna(), "Missed": ~frame["held"]}.get(show, frame["uncertain"])
    ]
    frame = frame[frame["y"] == label] if label else frame
    wanted = {"NORTH": "North", " (x": "a.b (x)", ".b": "a.b (x)"}
    if search == "30":
        frame = frame[frame["size"].isin([30])]
    elif search:
        frame = frame[
            frame["shop"] == wanted[search] if search in wanted else frame["day"] < "2024"
        ]
    key = (lambda own: own.str.lower()) if sort == "shop" else None
    expected = frame.sort_values(sort, ascending=not descending, kind="stable", key=key)
    found = table.picked(Query(show, "y", label, search, f"own {sort}", descending))
    assert found.tolist() == expected.index.tolist()


def test_a_page_shows_its_rows_sets_and_stays_within_the_table():
    table, frame = shops()
    query = Query("Missed", sort="set", descending=True)
    picked = table.picked(query)
    page = table.page(query, picked, 10_000)
    assert page["page"] == page["last"] == (len(picked) - 1) // 10
    assert page["span"].endswith(f"to {len(picked)} of {len(picked)} rows")
    for (number, labels, outcome, truth, *_), at in zip(
        page["rows"], page["positions"], strict=True
    ):
        row = frame.iloc[at]
        assert (number, outcome, truth) == (f"{row['index'] + 1:,}", "✗ Missed", row["y"])
        assert set(labels) == set(row["prediction_set"])
    query = Query(sort="set", descending=True)
    page = table.page(query, table.picked(query), 0)
    for (_, labels, *_), at in zip(page["rows"], page["positions"], strict=True):
        assert labels == sorted(samples.ANIMALS, key=lambda label: -frame[label][at])
    nothing = Query(search="nowhere")
    assert table.page(nothing, table.picked(nothing), 0)["rows"] == []


@pytest.mark.slow
@pytest.mark.parametrize("rows", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_analysis_shows_its_rows_and_a_case(name, rows):
    state = fitted_state(samples.reopened(made(name), rows=rows))
    new = ScoredRows.new(state, made(name).rows("calibration"))
    for scored in (new, *ScoredRows.of_table(state)):
        table = table_of(scored, 0.2)
        queries = [Query(sort=own.key) for own in table.headings]
        for query in (*queries, *(Query(column=own) for own in table.rows.group_columns)):
            page = table.page(query, table.picked(query), 0)
            assert len(json.loads(json.dumps(page, allow_nan=False))["rows"]) == min(
                len(scored.rows), 10
            )
    row, stops = typical_row(state), state.guarantee.stops
    assert [own["name"] for own in fields(state, row)] == list(row)
    figures = case_figures(Case(ScoredRows.new(state, row), stops))
    chart = large_sets_chart(state, large_sets(state, sampled_groups(state), 0.2), 0.2)
    json.dumps([figures, chart], allow_nan=False)
    assert len(figures["set"]) == len(stops)


def test_the_form_of_a_wide_table_starts_with_the_columns_that_matter():
    state = fitted_state(samples.trained(wide(lambda x: 3 * x[:, 250]), model="auto"))
    assert "x250" in [own["name"] for own in fields(state, typical_row(state))[:5]]
