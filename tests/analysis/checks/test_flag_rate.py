"""The warning that new rows are flagged far more or less often than expected."""

import numpy as np
import pytest

from simconf_core.analysis import score_rows, state_of
from simconf_core.analysis.checks import flag_rate
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.export import apply
from tests.guarantees.screening import flags, table
from tests.samples import reopened

FRAME = table(6000, 0.3, 0)


def said(analysis, rows):
    return " ".join(score_rows(analysis, rows, [0.3])[1])


@pytest.mark.parametrize("rows", [True, False])
def test_it_expects_the_tables_share_or_the_prevalence(rows):
    own, rare, common = reopened(flags(FRAME), rows=rows), table(2000, 0.01, 1), table(2000, 0.3, 1)
    with pytest.warns(UserWarning) as caught:
        own.predict(rare, 0.3)
    assert "far less often" in str(caught[-1].message)
    assert "far less often" in own.check(rare, 0.3).message
    assert "far more often" in said(own.choose(prevalence=0.01), common)
    # Nor do the columns pass for shifted, when only the mix is as it was said to be.
    assert said(own, common) == said(own.choose(prevalence=0.01), rare) == ""


def test_a_shift_within_the_classes_is_still_seen():
    rare = table(2000, 0.01, 1)
    assert "differ from" in said(flags(FRAME, prevalence=0.01), rare.assign(p=rare["p"] ** 3))


def test_sound_rows_and_small_changes_are_let_be():
    for seed in range(40):  # So few rows calibrate that their own rate is far off by chance.
        assert "flagged far" not in said(flags(table(150, 0.1, seed)), table(5000, 0.1, 99))
    assert "flagged far" not in said(flags(table(100_000, 0.3, 0)), table(100_000, 0.25, 1))


def test_rows_without_a_prediction_the_test_rows_and_a_few_cases_do_not_count():
    analysis, new = flags(FRAME), table(3000, 0.3, 1)
    assert "flagged far" not in said(analysis, new.assign(p=new["p"].mask(new.index > 500)))
    assert "flagged far" not in said(analysis, new.nlargest(20, "p"))
    assert next(ScoredRows.of_table(state_of(analysis.choose(prevalence=0.01)))).cautions(0.3) == []


def test_units_count_once_each(monkeypatch):
    analysis = flags(FRAME.assign(patient=np.arange(6000) // 2), unit="patient")
    few = (
        table(8, 0.0, 1)
        .assign(patient=range(7000, 7008))
        .sample(4000, replace=True, random_state=0)
    )
    assert "flagged far" not in said(analysis, few) + said(analysis, few.drop(columns="patient"))
    many = table(4000, 0.01, 1).assign(patient=7000 + np.arange(4000) // 4)
    assert "over 1,000 patients" in said(analysis, many)
    monkeypatch.setattr(flag_rate, "MOST_UNITS", 400)
    assert "over 400 patients" in said(analysis, many)


@pytest.mark.parametrize(("share", "warnings"), [(0.3, 0), (0.01, 1)])
def test_a_streamed_file_is_judged_whole(tmp_path, monkeypatch, share, warnings):
    monkeypatch.setattr(apply, "BATCH_CELLS", 2000)
    table(4000, share, 1).sort_values("p").to_parquet(source := tmp_path / "new.parquet")
    told, shares = [], []
    paths = str(source), str(tmp_path / "out.csv")
    apply.apply_to_file(flags(FRAME), *paths, 0.3, {}, lambda *own: shares.append(own), told.append)
    assert len(shares) > 5
    assert sum("flagged far" in own for own in told) == warnings
