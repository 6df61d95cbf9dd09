"""SPSS, Stata, SAS and R files. R wrote those in from_r, by the script there."""

import gzip
import io
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from simconf_core.errors import InputError
from simconf_core.tables import formats, limits, read_table, readstat
from simconf_core.tables.formats import find_cells
from simconf_core.tables.options import Options
from simconf_core.tables.source import Source

FROM_R = Path(__file__).with_name("from_r")
VISITS = {
    "id": [1, 2, 3, 4],
    "dose": [1.5, None, 3, 4],
    "town": ["Plzeň", None, "Oslo", "Sète"],
    "level": ["low", "high", None, "low"],
    "day": [datetime(2024, 1, 31), None, datetime(1950, 6, 1), datetime(2000, 2, 29)],
    "answer": ["Yes", "No", None, "Yes"],
}


@pytest.fixture(autouse=True)
def in_this_process(request, monkeypatch):
    """Only the slow tests wait for the reader's own process."""
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(
            formats,
            "read_stat_file",
            lambda source, *rest: readstat.read_cells(source.read(), *rest),
        )


@pytest.fixture
def written(tmp_path):
    def written(form, columns, **metadata):
        getattr(pyreadstat, f"write_{form}")(pd.DataFrame(columns), tmp_path / "file", **metadata)
        return (tmp_path / "file").read_bytes()

    return written


@pytest.mark.parametrize("ending", [".rds", "_version_2.rds", ".sav", ".zsav", ".dta"])
def test_labels_dates_and_missing_values(values, ending):
    table = read_table(FROM_R / f"visits{ending}")
    assert values(table) == VISITS
    assert table.frame["id"].dtype == "int64"
    assert "value labels" in table.notes[0]
    assert ending == ".dta" or "1 value that the file declares missing" in table.notes[1]


@pytest.mark.parametrize("ending", ["xpt", "sas7bdat.gz"])
def test_sas(values, ending):
    expected = {name: VISITS[name] for name in ("id", "dose", "town", "day")}
    assert values(read_table(FROM_R / f"visits.{ending}")) == expected


@pytest.mark.slow
def test_the_readers_own_process(read, values, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pyreadstat.py").write_text("raise SystemExit(1)")
    table = read_table(FROM_R / "visits.sav", missing=[2])
    assert values(table)["answer"] == ["Yes", None, None, "Yes"]
    assert values(table)["day"] == VISITS["day"]
    assert "value labels" in table.notes[0]
    with pytest.raises(InputError, match="transport file is cut short"):
        read((FROM_R / "visits.xpt").read_bytes()[:-7])


@pytest.mark.slow
def test_a_file_that_crashes_the_parser_is_refused(read):
    content = bytearray((FROM_R / "visits.sav").read_bytes())
    content[180] = 255  # The width of the first variable.
    with pytest.raises(InputError, match="SPSS file could not be read"):
        read(bytes(content))


def test_a_scale_with_labelled_ends_stays_numbers(read, values, written):
    labels = {"mood": {0: "Low", 10: "High"}}
    table = read(written("sav", {"mood": [0, 4, 10]}, variable_value_labels=labels))
    assert values(table) == {"mood": [0, 4, 10]}
    assert "0 is 'Low' in 'mood'" in table.notes[0]


@pytest.mark.parametrize(
    ("codes", "was_text", "expected"),
    [([0, 10], False, [0, 10]), ([0, 4], True, ["Low", "4"])],
)
def test_new_rows_keep_the_choice_of_labels_or_codes(written, codes, was_text, expected):
    content = written("sav", {"x": codes}, variable_value_labels={"x": {0: "Low", 10: "High"}})
    cells = find_cells(Source(io.BytesIO(content)), Options(), None, {"x": was_text})
    assert next(cells.blocks())[0].to_pylist() == expected


def test_codes_that_share_a_label_stay_apart(read, values, written):
    labels = {"x": {1: "Other", 2: "Other", 3: "Bus"}}
    content = written("dta", {"x": [1, 2, 3]}, variable_value_labels=labels)
    assert values(read(content)) == {"x": ["Other (1)", "Other (2)", "Bus"]}


def test_missing_ranges_and_texts(read, values, written):
    missing = {"pay": [{"lo": -9, "hi": -1}, 999], "sex": ["X"]}
    content = written(
        "sav",
        {"pay": [-8, 0.5, 999], "sex": ["f", "X", ""]},
        missing_ranges=missing,
        variable_value_labels={"sex": {"f": "Female"}},
    )
    assert values(read(content)) == {"pay": [None, 0.5, None], "sex": ["Female", None, None]}


@pytest.mark.parametrize("version", [114, 117, 118])
@pytest.mark.parametrize("period", ["tc", "td", "tw", "tm", "tq", "th"])
def test_stata_as_pandas_writes_it(read, values, version, period):
    days = [datetime(2021, 1, 1), datetime(1955, 7, 2 if period == "tw" else 1), None]
    frame = pd.DataFrame({"day": days, "x": pd.array([5.1, 2**26 + 8, None], "float32")})
    file = io.BytesIO()
    frame.to_stata(file, version=version, convert_dates={"day": period}, write_index=False)
    assert values(read(file.getvalue())) == {"day": days, "x": [5.1, 2**26 + 8, None]}


@pytest.mark.parametrize(
    ("form", "shown", "count"),
    [
        ("dta", "%tdDD/NN/CCYY", 31),
        ("xport", "MONYY7.", 31),
        ("xport", "DTDATE9.", 31 * 86_400),
        ("sav", "MOYR8", (datetime(1960, 2, 1) - datetime(1582, 10, 14)).total_seconds()),
    ],
)
def test_dates_in_any_display_format(read, values, written, form, shown, count):
    content = written(form, {"day": [float(count)]}, variable_format={"day": shown})
    assert values(read(content)) == {"day": [datetime(1960, 2, 1)]}


def test_a_transport_file_in_a_code_page(read, values, written):
    content = written("xport", {"town": ["S?te", "Oslo"]}).replace(b"S?te", b"S\xe8te")
    assert values(read(content)) == {"town": ["Sète", "Oslo"]}
    assert "cp1252" in read(content).notes[0]
    assert values(read(content, encoding="cp1250")) == {"town": ["Sčte", "Oslo"]}


def test_a_transport_file_of_two_tables(read, written):
    content = written("xport", {"x": [1.0]})
    with pytest.raises(InputError, match="several tables"):
        read(content + content[content.index(b"HEADER RECORD*******MEMB") :])


@pytest.mark.parametrize("name", ["visits.sav", "visits.dta", "visits.rds", "visits.sas7bdat.gz"])
def test_a_file_cut_short(read, name):
    content = (FROM_R / name).read_bytes()
    content = gzip.decompress(content) if name.endswith(("rds", "gz")) else content
    with pytest.raises(InputError, match="cut short"):
        read(content[:-60])


def test_a_header_that_promises_too_many_rows(read):
    content = bytearray((FROM_R / "visits.sav").read_bytes())
    content[80:84] = (10**9).to_bytes(4, "little")
    with pytest.raises(InputError, match=f"{limits.MAX_CELLS:,} cells"):
        read(bytes(content))


def test_rows_that_no_header_counts(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SHEET_CELLS", 3)
    with pytest.raises(InputError, match="3 cells of text"):
        read_table(FROM_R / "visits.xpt")


def test_a_workspace_offers_its_data_frames_as_sheets(values):
    table = read_table(FROM_R / "workspace.rda")
    assert values(table) == {
        "column_1": ["first", "second"],
        "ok": [True, None],
        "at": [datetime(2024, 1, 31, 9, 0, second, 500_000) for second in (0, 1)],
        "deferred": [7, None],
        "sorted": [2.5, 4.5],
    }
    assert table.sheets == ("kinds", "other")
    assert "Left out 2 columns ('lists', 'matrix')" in table.notes[1]
    assert values(read_table(FROM_R / "workspace.rda", sheet="other")) == {"x": [1, 2, 3]}
    with pytest.raises(InputError, match="no data frame 'twice'"):
        read_table(FROM_R / "workspace.rda", sheet="twice")


def test_r_data_that_is_refused(monkeypatch):
    with pytest.raises(InputError, match="holds no data frame"):
        read_table(FROM_R / "function.rds")
    with pytest.raises(InputError, match=f"{limits.MAX_CELLS:,} cells"):
        read_table(FROM_R / "billion_rows.rds")
    monkeypatch.setattr(limits, "MAX_R_TEXTS", 10)
    with pytest.raises(InputError, match="10 texts"):
        read_table(FROM_R / "visits.rds")
