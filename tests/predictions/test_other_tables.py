"""Polars and Arrow tables give what the same pandas table gives."""

import datetime

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import simconf_core as sc
from simconf_core.frames.columns import tidy
from tests import samples


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, pa.Table.from_pandas, pa.RecordBatch.from_pandas]
)
def test_they_are_analysed_and_predicted(convert):
    frame, new = samples.classification(), samples.classification(50, seed=1)
    expected, found = (samples.trained(rows, score="lac") for rows in (frame, convert(frame)))
    pd.testing.assert_frame_equal(found.predict(convert(new), 0.2), expected.predict(new, 0.2))
    pd.testing.assert_series_equal(found.scores(convert(new)), expected.scores(new))
    assert str(found.check(convert(new), 0.2)) == str(expected.check(new, 0.2))


def test_their_types_keep_their_values():
    table = pl.DataFrame(
        {
            "long": [2**60 + 1, None],
            "kind": pl.Series(["b", None], dtype=pl.Enum(["b", "a"])),
            "day": [datetime.date(2025, 1, 31), None],
            "flag": [True, None],
        }
    )
    frame = tidy(table)
    assert int(frame["long"][0]) == 2**60 + 1
    assert frame.iloc[0, 1:].tolist() == ["b", pd.Timestamp("2025-01-31"), True]
    assert frame.iloc[1].isna().all()


@pytest.mark.parametrize(
    ("table", "message"),
    [(pl.LazyFrame({"y": [1]}), r"collect\(\) first"), (pl.Series([1]), "got a Series")],
)
def test_what_is_no_table_yet_is_refused(table, message):
    with pytest.raises(sc.InputError, match=message):
        sc.analyze(table, sc.Plan("y"))
