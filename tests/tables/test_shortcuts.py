"""A long clean column takes shortcuts, which must read it as the full patterns do."""

import io
import random

import pytest
from pandas.testing import assert_frame_equal

from simconf_core.errors import InputError
from simconf_core.tables import delimited, quick, read_batches, read_table, survey

CLEAN = ["{}", "{}.25", "{},5", "2020-01-{}", "2020-01-{} 10:30:00", "2020-01-{}T10:30+02:00"]
ODD = [
    *("", "NA", "nan", "inf", "007", "0x1F", "+5", "1,", "1.5", "9" * 20, "\xa012", "word"),
    *("2020-01-01 10", "0000-01-01", "2020-02-30", "2020-01-01T10Z", '5"', ' "7"', '"7'),
]


def outcome(content):
    try:
        table = read_table(io.BytesIO(content.encode()))
    except InputError as error:
        return str(error)
    return table.frame.to_csv(), table.frame.dtypes.tolist(), table.notes


@pytest.mark.slow
@pytest.mark.parametrize("clean", CLEAN)
def test_an_odd_cell_far_down_reads_as_without_shortcuts(monkeypatch, clean):
    monkeypatch.setattr(survey, "FIRST_ROWS", 3)
    rows = "x;n\n" + "".join(f"{clean.format(day)};1\n" for day in range(10, 25))
    contents = [f"{rows}{odd};1\n" for odd in ODD]
    found = list(map(outcome, contents))
    for name in ("floats", "integers", "iso_dates"):
        monkeypatch.setattr(quick, name, lambda *_: None)
    monkeypatch.setattr(delimited, "well_quoted", lambda *_: False)
    assert found == list(map(outcome, contents))


def test_numbers_below_many_names_are_counted(read):
    amounts = ["USD 5", "1 234 zł", "(3)", "7e3", "１２"]
    cells = [f"name{k}" for k in range(900)] + amounts * 180
    notes = read("x;n\n" + "".join(f"{cell};1\n" for cell in cells)).notes
    assert "mostly numbers but was kept as text because of 900 cells" in " ".join(notes)


def test_a_file_too_large_to_keep_is_read_twice_alike(read, monkeypatch):
    draw = random.Random(0)
    content = "x,w\n" + "".join(f"{draw.random()},w{draw.random()}\n" for _ in range(900))
    passes = []
    blocks = survey.Survey.blocks
    monkeypatch.setattr(survey.Survey, "blocks", lambda self: passes.append(1) or blocks(self))
    kept = read(content).frame
    monkeypatch.setattr(survey, "MOST_KEPT_BYTES", 10_000)
    assert len(passes) == 1
    assert_frame_equal(read(content).frame, kept, check_exact=True)
    assert len(passes) == 3


def test_text_that_starts_far_down_is_still_text(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 300)
    frame, _ = next(read_batches(io.StringIO("x,w\n" + "1,\n" * 500 + "2,late\n")))
    assert frame["w"].dtype == "str" and frame["w"].count() == 1
