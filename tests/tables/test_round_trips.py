"""What is written is read back, whole or in batches."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from simconf_core.errors import InputError
from simconf_core.tables import delimited, numbers, read_batches, read_table, typed_formats

# The letters at both ends keep a word from being trimmed, or read as a number or a marker.
WORDS = st.text("ab1 ,;|\t\n\"'é東", max_size=8).map("w{}z".format)
ROWS = st.lists(
    st.tuples(st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False), WORDS),
    min_size=1,
    max_size=12,
)


def by_column(rows):
    return dict(zip("ifw", map(list, zip(*rows, strict=True)), strict=True))


@given(ROWS, st.sampled_from(",;\t|"), st.sampled_from(["utf-8", "utf-16"]))
def test_delimited_text(read, values, rows, separator, encoding):
    file = io.StringIO()
    csv.writer(file, delimiter=separator).writerows([list("ifw"), *rows])
    # Between semicolons, 1.125 alone is ambiguous.
    decimal = "." if separator == ";" else None
    assert values(read(file.getvalue().encode(encoding), decimal=decimal)) == by_column(rows)


@given(ROWS)
def test_json_lines(read, values, rows):
    content = "\n".join(json.dumps(dict(zip("ifw", row, strict=True))) for row in rows)
    assert values(read(content)) == by_column(rows)


@given(st.binary(max_size=60) | st.text('1a.,;" \t\n{[', max_size=40))
def test_anything_gives_rows_or_an_input_error(read, content):
    try:
        assert len(read(content).frame) > 0
    except InputError as error:
        assert str(error).endswith(".")


@given(st.lists(st.from_regex(r"\A[-+]?[01]{1,9}(\.[01])?\Z"), min_size=2))
def test_the_quick_test_for_codes_misses_none(cells):
    text = pa.array(cells)[1:]
    assert numbers.may_hold_codes(text) >= bool(numbers.matches(text, numbers.CODE).true_count)


@pytest.mark.parametrize("mark", ".,")
def test_floats_come_back_bit_for_bit(read, monkeypatch, mark):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 20_000)
    rng = np.random.default_rng(0)
    floats = np.r_[np.frombuffer(rng.bytes(16_000)), rng.random(2000), -0.0, 5e-324]
    floats = floats[~np.isnan(floats)]
    content = "x;y\n" + "".join(f"{x!r};1\n" for x in floats.tolist()).replace(".", mark)
    assert read(content).frame["x"].to_numpy().tobytes() == floats.tobytes()


@pytest.mark.parametrize(
    ("early", "late", "expected"),
    [
        ("1", "2.5", [1.0, 2.5]),
        ("1", "", [1, None]),
        ("1", "007", ["1", "007"]),
        ("1.5", "-07", ["1.5", "-07"]),
        ("1.5", "nan", [1.5, None]),
        ("1.5", "nan(1)", ["1.5", "nan(1)"]),
        ("1.5", "word", ["1.5", "word"]),
        ("1.234", "0,5", [1234.0, 0.5]),
        ("0,5", "1.234", [0.5, 1234.0]),
        ("0,5", "01,5", ["0,5", "01,5"]),
        ("0,5", "NA", [0.5, None]),
        ("true", "1", ["true", "1"]),
        ('"x\ny"', "z", ["x\ny", "z"]),
    ],
)
def test_the_last_row_counts_for_the_type(read, values, monkeypatch, early, late, expected):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 50)
    found = values(read("x;n\n" + f"{early};1\n" * 40 + f"{late};1\n"))["x"]
    assert found == [expected[0]] * 40 + [expected[1]]


@pytest.mark.parametrize("batch_rows", [97, 1100, 5000])
@pytest.mark.parametrize("name", ["rows.csv", "rows.csv.gz", "rows.parquet", "rows.jsonl"])
def test_batches_add_up_to_the_table(tmp_path, monkeypatch, name, batch_rows):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 8000)
    monkeypatch.setattr(typed_formats, "BLOCK_CELLS", 1)
    frame = pd.DataFrame(
        {
            "id": [*map(str, range(1099)), "007"],
            "count": [*range(1099), -200],
            "share": np.linspace(0, 1, 1100),
            "word": [None] * 1099 + ["late"],
        }
    )
    path = tmp_path / name
    if "csv" in name:
        frame.to_csv(path, index=False)
    elif "parquet" in name:
        frame.to_parquet(path)
    else:
        frame.to_json(path, orient="records", lines=True)
    batches, shares = zip(*read_batches(path, batch_rows=batch_rows, missing=[-200]), strict=True)
    whole = read_table(path, missing=[-200]).frame
    assert_frame_equal(pd.concat(batches), whole, check_exact=True)
    assert all(batch.dtypes.equals(whole.dtypes) for batch in batches)
    assert all(len(batch) == batch_rows for batch in batches[:-1])
    assert list(shares) == list(np.cumsum([len(batch) for batch in batches]) / 1100)
