"""What the cells of a column become."""

import math
from datetime import datetime

import pytest

from simconf_core.errors import InputError


def column(cells, separator="\t"):
    return f"x{separator}n\n" + "".join(f"{cell}{separator}1\n" for cell in cells)


@pytest.mark.parametrize(
    "cells",
    [
        ["007", "12"],
        ["1.5", "-01.5"],
        ["+4915112345678", "+4915187654321"],
        ["12345678901234567890123", "1"],
        ["12E345", "2310009E13"],
        ["None", "Low"],
        ["None", "None"],
        ["NA", "EU"],
        ["-", "+"],
        ["$1", "€2"],
        ["1.10.12", "2.11.13"],
        ["1.5", "0x10"],
        ["10:30", "11:45"],
        ["2024-01-01", "2024-02-30"],
        ["2024-01-01 13:00 AM", "2024-01-01 24:30"],
        ["true", "maybe"],
    ],
)
def test_text_stays_as_typed(read, values, cells):
    assert values(read(column(cells)))["x"] == cells


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["9007199254740993", ""], [9007199254740993, None]),
        (["1e5", "2E-3"], [1e5, 2e-3]),
        (["10e3", "2.5"], [1e4, 2.5]),
        (["−1.5", "+2", "3-"], [-1.5, 2.0, -3.0]),
        (["１２．５", "3"], [12.5, 3.0]),
        (["12,34,567", "1"], [1234567, 1]),
        (["1.234", "1,5"], [1234.0, 1.5]),
        (["1,234", "1.5"], [1234.0, 1.5]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["inf", "-Infinity", "1"], [math.inf, -math.inf, 1.0]),
        (["7.1%", "100 %"], [0.071, 1.0]),
        (["None", "2", "#DIV/0!"], [None, 2, None]),
        (["TRUE", "false", "NA"], [True, False, None]),
        (["yes", "NA", "?"], ["yes", None, None]),
    ],
)
def test_conversions(read, values, cells, expected):
    found = values(read(column(cells)))["x"]
    assert found == expected
    assert list(map(type, found)) == list(map(type, expected))


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2024-01-31T10:00:00.25+02:00", datetime(2024, 1, 31, 8, 0, 0, 250_000)),
        ("1/31/24 12:05 AM", datetime(2024, 1, 31, 0, 5)),
        ("1/31/69 12:05 PM", datetime(1969, 1, 31, 12, 5)),
        ("01.02.2024", datetime(2024, 2, 1)),
        ("2024-02-28 24:00", datetime(2024, 2, 29)),
        ("3rd Sept 2024", datetime(2024, 9, 3)),
    ],
)
def test_dates(read, values, cell, expected):
    assert values(read(column([cell])))["x"] == [expected]


@pytest.mark.parametrize(
    ("cell", "option", "readings"),
    [
        ("1.234", "decimal", {".": 1.234, ",": 1234}),
        ("1,234", "decimal", {".": 1234, ",": 1.234}),
        ("01/02/2024", "date_order", {"dmy": datetime(2024, 2, 1), "mdy": datetime(2024, 1, 2)}),
    ],
)
def test_ambiguity_is_refused_until_an_option_settles_it(read, values, cell, option, readings):
    content = column([cell], ";")
    with pytest.raises(InputError, match=rf"'x' holds '{cell}'.*\({option}\)"):
        read(content)
    for choice, expected in readings.items():
        assert values(read(content, **{option: choice}))["x"] == [expected]


@pytest.mark.parametrize("cells", [["1,5", "2.5"], ["31/01/2024", "01/31/2024"]])
def test_two_spellings_in_a_column_are_refused(read, cells):
    with pytest.raises(InputError, match="'x' mixes two spellings"):
        read(column(cells))


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (column(["1.234"]), "'.' as the decimal mark in 1 column ('x'). Is that wrong?"),
        (column(['"1,234"'], ","), "thousands separator in 1 column ('x'). Is that wrong?"),
        ('{"x": 1.5}\n{"x": "1,234"}', "thousands separator in 1 column ('x'). Is that wrong?"),
        (column(["192.168.100.200"]), "'.' as a thousands separator"),
        (column(["5%", "7"]), "Only some cells have a percent sign"),
        (column(["24-01-31"]), "last number as the year"),
        (column(["01.02.2024"]), "Assumed that dates have the day first"),
        (column(["1", "2", "<5"]), "because of 1 cell such as '<5'"),
        (column(["a", "b", "Total"]), "last row starts with 'Total'"),
        (column(["NA", "EU"]), "Kept 'NA' as a code"),
    ],
)
def test_every_guess_has_a_note(read, content, phrase):
    assert phrase in " ".join(read(content).notes)


def test_a_plain_file_has_no_notes(read):
    assert read("x,y\n1.234,a\n2.345,b\n").notes == ()


@pytest.mark.parametrize(
    ("cells", "marker", "expected"),
    [
        (["-200", "5"], -200, [None, 5]),
        (["-200,0", "5,5"], "−200", [None, 5.5]),
        (["-200.00", "5.5"], "-200", [None, 5.5]),
        (["1,000", "1"], "1,000", [None, 1]),
        (["unknown", "5"], "unknown", [None, 5]),
        (["None", "Low"], "None", [None, "Low"]),
    ],
)
def test_own_missing_markers(read, values, cells, marker, expected):
    table = read(column(cells), missing=[marker])
    assert values(table) == {"x": expected, "n": [1, 1]}
    assert "Read 1 cell as missing" in " ".join(table.notes)


@pytest.mark.parametrize(
    ("extreme", "times", "noted"),
    [(-200, 3, True), (9999, 4, True), (-200, 1, False), (-57, 9, False)],
)
def test_a_value_that_may_mean_missing_is_pointed_out(read, extreme, times, noted):
    content = "x\n" + "\n".join(map(str, [*range(20), *[extreme] * times]))
    assert any(f"The value {extreme} repeats" in note for note in read(content).notes) == noted
    assert not any("repeats" in note for note in read(content, missing=[extreme]).notes)
