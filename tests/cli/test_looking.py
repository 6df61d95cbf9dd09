import json

import pandas as pd
import pytest

from simconf_core.cli import main
from tests import samples


@pytest.fixture
def saved(tmp_path):
    frame = samples.classification(900).rename(columns={"z": "z=2"})
    analysis = samples.trained(frame, score="lac")
    analysis.save(path := tmp_path / "a.simconf", alpha=0.2)
    return analysis, str(path)


def test_review_writes_the_missed_test_rows_or_all_new_ones(saved, tmp_path, capsys):
    (analysis, path), out = saved, str(tmp_path / "rows.parquet")
    assert main(["review", path, "--only", "missed", "--out", out]) == 0
    rows = analysis.rows("test")
    held = samples.holds(analysis.predict(rows, 0.2), rows["y"])
    assert pd.read_parquet(out)["x"].tolist() == rows["x"][~held].tolist() != []
    assert "says nothing of rows picked" in capsys.readouterr().err

    rows.assign(held="mine").to_csv(new := tmp_path / "new.csv", index=False)
    assert main(["review", path, "--new", str(new), "--out", out]) == 0
    assert pd.read_parquet(out)["simconf_held"].tolist() == held.tolist()
    assert main(["review", path, "--new", str(new), "--out", str(new)]) == 2


def test_case_prints_what_python_gives(saved, capsys):
    analysis, path = saved
    assert main(["case", path, "--values", "x=-1.5", "z=2=0.5", "--alpha", "0.05"]) == 0
    assert json.loads(capsys.readouterr().out) == analysis.case(0.05, {"x": -1.5, "z=2": 0.5})
    assert main(["case", path, "--values", "x"]) == 2
    assert "pairs such as" in capsys.readouterr().err
