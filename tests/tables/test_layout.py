"""Separators, headers, quotes and encodings of text files."""

import gzip
import io

import pytest

from simconf_core.errors import InputError
from simconf_core.tables import read_table

AB = {"a": [1, 3], "b": [2, 4]}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Report, 2024\na,b\n1,2\n3,4\n", AB),
        ("Report\nBy:,Ann\n\na,b\n1,2\n3,4\n", AB),
        ("# one\n# two, three\na,b\n1,2\n3,4\n", AB),
        ("a,b\n\n1,2\n3,4\n", AB),
        ("a,b\n1,2,\n3,4,\n", AB),
        ("a,b,\n1,2\n3,4\n", AB),
        ("a,b\nkg,m\n1,2\n3,4\n", AB),
        ("a,b\nlow,high\n1,2\n", {"a": ["low", "1"], "b": ["high", "2"]}),
        ("w,1\nx,x\ny,3\nz,4\n", {"column_1": list("wxyz"), "column_2": list("1x34")}),
        ("a,a,\n1,2,3\n", {"a": [1], "a_2": [2], "column_3": [3]}),
        (",a\n0,5\n1,6\n", {"column_1": [0, 1], "a": [5, 6]}),
        ('"a" "b"\n"r1" 1 2\n"r2" 3 4\n', {"column_1": ["r1", "r2"], **AB}),
        ("0,1,y\n0.2,0.8,1\n0.3,0.7,0\n", {"0": [0.2, 0.3], "1": [0.8, 0.7], "y": [1, 0]}),
        ("0,1\n1,0\n0,0\n", {"column_1": [0, 1, 0], "column_2": [1, 0, 0]}),
        ("NA,1.5\n3,2.5\n", {"column_1": [None, 3], "column_2": [1.5, 2.5]}),
        ("None,Low\n0.2,0.8\n", {"None": [0.2], "Low": [0.8]}),
        ("score\n0,5\n1,25\n", {"score": [0.5, 1.25]}),
        ("0.5\n1.25\n", {"column_1": [0.5, 1.25]}),
        ("1,5;2\n3,5;4\n", {"column_1": [1.5, 3.5], "column_2": [2, 4]}),
        ("city\nNew York\nRome\n", {"city": ["New York", "Rome"]}),
        ("a,b\nx; y,1\nz; w,2\n", {"a": ["x; y", "z; w"], "b": [1, 2]}),
        ('a,b\n5" pipe,1\n6" pipe,2\n', {"a": ['5" pipe', '6" pipe'], "b": [1, 2]}),
        ('a,b\n"x,\r\n""y""",1\n', {"a": ['x,\n"y"'], "b": [1]}),
        ('a    b\n"x  y"   1\nz  2\n', {"a": ["x  y", "z"], "b": [1, 2]}),
    ],
)
def test_layouts(read, values, content, expected):
    assert values(read(content)) == expected


def test_a_short_header_has_a_note(read):
    assert "one name short" in " ".join(read("a;b\nr1;1;2\nr2;3;4\n").notes)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ('x,"y\nz,w\na,b\n1,2\n3,4\n', {"header": 3}, AB),
        ("a,b\n1,2\n", {"header": 0}, {"column_1": ["a", "1"], "column_2": ["b", "2"]}),
        ("10,20\n1,2\n", {"header": 1}, {"10": [1], "20": [2]}),
        ("a:b\n1:2\n3:4\n", {"separator": ":"}, AB),
        ("a,x\tb\n1,5\t2\n", {"separator": "tab"}, {"a,x": [1.5], "b": [2]}),
        ("a\nPlzeň\n".encode("cp1250"), {"encoding": "cp1250"}, {"a": ["Plzeň"]}),
        ('\ufeff"a,x",b\n1,2\n', {"encoding": "UTF8"}, {"a,x": [1], "b": [2]}),
        ("a,b\n1,2\n3,4\n".encode("utf-16-be"), {"encoding": "utf-16"}, AB),
    ],
)
def test_overrides(read, values, content, options, expected):
    assert values(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("separator", "ab"),
        ("decimal", ";"),
        ("header", -1),
        ("header", 9),
        ("encoding", "klingon"),
        ("encoding", "utf-16"),
        ("date_order", "ydm"),
    ],
)
def test_a_bad_option_is_named(read, option, value):
    with pytest.raises(InputError, match=option):
        read("a,b\n1,2\n", **{option: value})


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1250", ["Łódź", "Kraków", "Gdańsk"]),
        ("cp1251", ["Москва", "Казань"]),
        ("cp1252", ["Besançon", "Århus"]),
        ("cp1253", ["Αθήνα", "Πάτρα"]),
        ("cp932", ["東京", "大阪"]),
        ("cp936", ["是", "否"]),
        ("cp936", ["已婚", "未婚"]),
        ("cp949", ["서울", "부산"]),
        ("cp1250", ["Přerov", "Kroměříž"]),
        ("cp1250", ["Győr", "Pécs"]),
        ("cp1250", ["Poznań", "Toruń"]),
        ("cp1252", ["Sèvres", "København", "Logroño"]),
        ("cp1252", ["£m", "m³", "µm", "crème"]),
        ("cp1252", ["ÉTÉ", "AÇÚCAR"]),
    ],
)
def test_code_pages_are_detected_and_shown(read, values, encoding, words):
    table = read(("city,n\n" + "".join(f"{word},1\n" for word in words)).encode(encoding))
    assert values(table)["city"] == words
    assert encoding in table.notes[0]
    assert words[-1] in table.notes[0]


BAD_FILES = {
    "empty": b"",
    "no rows of data": "a,b\n",
    "Line 3 has 2 cells": "a,b,c\n1,2,3\n4,5\n6,7,8\n",
    "Line 302 has 3 cells": "a,b\n" + "1,2\n" * 300 + "1,2,3\n",
    "Line 2 has 3 cells": "name      x\nNew York  1\nRome      2\nOslo      3\n",
    "Line 2 opens a quote": 'a,b\n1,"x\n2,y\n',
    "Line 3 opens a quote": 'a,b\n1,x\n2,"y\n' + "3,z\n" * 50_000,
    "Line 3 is not valid utf-8": "a\néèà\n".encode() + b"\xff\n",
    "Line 2 is not valid JSON": '{"a": 1}\n{"a": \n',
    "one nested object": '{"a": [1, 2], "b": [3, 4]}',
    "web page": "<!DOCTYPE html><table></table>",
    "binary data": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR",
    "cut short": gzip.compress(b"a,b\n" + b"1,2\n" * 9000)[:-9],
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_refused_with_its_cause(read, cause):
    with pytest.raises(InputError, match=cause):
        read(BAD_FILES[cause])


def test_a_long_cell_of_many_lines(read, values):
    cell = "x y,\n" * 30_000 + "z"
    assert values(read(f'a,b\n"{cell}",1\ny,2\n')) == {"a": [cell, "y"], "b": [1, 2]}


def test_paths_and_open_files(tmp_path, values):
    path = tmp_path / "misnamed.xlsx"
    path.write_text("a,b\n1,2\n3,4\n")
    with path.open("rb") as file:
        file.read()
        for source in (path, str(path), file, io.StringIO(path.read_text())):
            assert values(read_table(source)) == AB
    with pytest.raises(InputError, match="no file at"):
        read_table(tmp_path)
