"""A number that may stand for a missing value is raised with its remedy, and the remedy lasts."""

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.cli import main
from simconf_core.tables.markers import find_markers, with_marker
from tests import samples

SOUND = samples.regression(600).round(3)
MARKED = SOUND.assign(
    x=SOUND["x"].mask(SOUND.index % 20 == 0, -200), y=SOUND["y"].mask(SOUND.index % 30 == 0, -200)
)


@pytest.fixture
def path(tmp_path):
    MARKED.to_csv(tmp_path / "rows.csv", index=False, sep=";")
    return tmp_path / "rows.csv"


@pytest.mark.parametrize(("highest", "likely"), [(100, True), (400, False)])
def test_a_value_near_enough_to_be_a_cap_is_only_possible(highest, likely):
    (marker,) = find_markers(pd.DataFrame({"x": [*np.linspace(0, highest, 9), 999, 999, 999]}))
    assert (marker.text, marker.columns, marker.likely) == ("999", ("x",), likely)


def test_columns_that_would_lose_a_real_value_are_named():
    rows = np.arange(2000)
    frame = pd.DataFrame({"id": rows, "age": np.where(rows % 50, rows % 80, 999), "n": 1500})
    (marker,) = find_markers(frame)
    assert (marker.columns, marker.ordinary_in) == (("age",), ("id",))
    assert "In 'id' it may be a real value" in marker.note


def test_it_is_the_first_note_and_the_first_warning(path):
    table = sc.read_table(path)
    assert len(table.notes) > 1
    assert "missing=[-200] in read_table (--missing -200)" in table.notes[0]
    assert samples.trained(MARKED, score="absolute").warnings[0] == table.notes[0]


def test_a_marker_in_a_column_that_is_not_used_is_no_warning():
    frame = SOUND.assign(spare=MARKED["x"])
    assert samples.trained(frame, score="absolute", features=["x"]).warnings == ()


def test_the_command_says_it_once_and_its_flag_mends_it(path, capsys):
    line = ["run", str(path), "--target", "y", "--model", "linear", "--alpha", "0.1"]
    for more, times in (([], 1), (["--missing", "-200"], 0)):
        assert main([*line, *more]) == 0
        assert capsys.readouterr().err.count("(--missing -200)") == times


@pytest.mark.parametrize("rows", [True, False])
def test_mending_a_frame_is_as_good_as_reading_the_file_again(path, rows):
    frame = sc.read_table(path).frame
    mended, read = with_marker(frame, *find_markers(frame)), sc.read_table(path, missing=[-200])
    pd.testing.assert_frame_equal(mended, read.frame)
    analysis = samples.reopened(samples.trained(mended, score="absolute"), rows=rows)
    new = pd.DataFrame({"x": [-200, np.nan], "group": "a"})
    sets = samples.quietly(analysis, new, 0.1)
    assert sets["lower"][0] == sets["lower"][1] > -20
    assert analysis.read_table(path).frame["x"].isna().sum() == 30


def test_mending_a_frame_leaves_other_kinds_of_column_alone():
    others = {"day": pd.Timestamp("2024-01-31"), "ok": True, "n": 7}
    mended = with_marker(MARKED.assign(**others), *find_markers(MARKED))
    pd.testing.assert_frame_equal(mended[list(others)], MARKED.assign(**others)[list(others)])
