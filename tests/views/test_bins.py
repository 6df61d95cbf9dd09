"""Bins have names that can be read, and can be listed in their own order."""

import re

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.guarantees.groups import Groups
from simconf_core.state.group_estimates import in_reading_order
from simconf_core.views.coverage import group_table
from tests import samples


@pytest.fixture(scope="module")
def analysis():
    random, frame = np.random.default_rng(0), samples.predictions(3000)
    frame["income"] = random.lognormal(10, 1, 3000)
    frame["children"] = random.choice([0, 1, 2, 10], 3000)
    frame["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 900, 3000), "D")
    frame["shop"] = random.choice(list("abcdef"), 3000)
    return samples.supplied(frame, "pred", free_choices=True)


def starts(names):
    firsts = (name.split()[0].replace(",", "").replace("under", "-inf") for name in names)
    return [first if first.count("-") == 2 else float(first) for first in firsts]


@pytest.mark.parametrize("column", ["income", "children", "day", sc.PREDICTION])
def test_python_lists_the_worst_first_and_a_page_from_low_to_high(analysis, column):
    table = analysis.coverage_by(column, 0.1)
    assert table["coverage"].is_monotonic_increasing
    shown = in_reading_order(table)
    assert starts(shown["group"]) == sorted(starts(table["group"])) != starts(table["group"])
    pd.testing.assert_frame_equal(
        shown.set_index("group").loc[table["group"]], table.set_index("group")
    )


def test_names_stay_worst_first(analysis):
    shown = in_reading_order(analysis.coverage_by("shop", 0.1))
    assert shown["coverage"].is_monotonic_increasing and not shown["group"].is_monotonic_increasing


def test_certified_bins_are_listed_from_low_to_high(analysis):
    names = [line[0] for line in group_table(state_of(analysis.choose(by="income")), 0.1)[1]]
    assert len(names) == 5 and starts(names) == sorted(starts(names))
    assert re.fullmatch(r"\d\d,\d00 to \d\d,\d00", names[2])


def test_the_bin_above_many_zeros_has_a_short_name_and_all_other_rows():
    rain = pd.Series(np.r_[np.zeros(900), 0.6726333472423366 + np.arange(100) / 7], name="rain")
    groups = Groups.of_column(rain, 5)
    assert groups.names[:2] == ["under 0.672633", "0.672633 or more"]
    assert (groups.codes(rain.to_frame()) == (rain > 0)).all()
