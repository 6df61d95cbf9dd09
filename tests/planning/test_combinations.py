"""The manual's table of what goes together is what simconf does."""

import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import simconf_core as sc
from tests.samples import DEFECTS, defects, quietly, reopened

MANUAL = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
HEAD, _, *LINES = (
    [cell.strip() for cell in line.strip("|").split("|")]
    for line in re.search(r"## What goes together.*?\n(\|.*?)\n\n", MANUAL, re.S)[1].splitlines()
)
ALLOWED = {
    task: {re.search(r"\w+", line[0])[0]: line[at] == "yes" for line in LINES}
    for at, task in enumerate(HEAD[1:], 1)
}
ONE_LABEL = {"target": "dent", "predictions": {1: "p_dent"}}
PLANS = {
    "Classes": ONE_LABEL,
    "Numbers": {"target": "x0", "predictions": "x1"},
    "Several labels": {"target": DEFECTS, "predictions": "auto"},
    "Density": {"features": ["x0"]},
    "Scores": {"predictions": "x0", "score": "given"},
    "Answer": ONE_LABEL | {"goal": "answer"},
    "Flag": ONE_LABEL | {"goal": "flag"},
}
FIELDS = {"by": "group", "unit": "u", "weight": "w", "time": "t", "side": "upper"}
FIELDS |= {"prevalence": 0.05, "logits": True, "free_choices": True}


def table(seed):
    rows = np.arange(900) + 900 * seed
    return defects(900, seed).assign(u=rows // 2, w=1 + rows % 3, t=rows // 10)


def analysed(task, *fields):
    return sc.analyze(table(0), sc.Plan(**PLANS[task], **{name: FIELDS[name] for name in fields}))


@pytest.mark.parametrize("task", ALLOWED)
def test_each_no_is_refused_and_each_yes_is_not(task):
    assert set(ALLOWED[task]) == {*FIELDS, "SQL"}
    for field, is_allowed in ALLOWED[task].items():
        try:
            sc.to_sql(analysed(task), 0.2) if field == "SQL" else analysed(task, field)
        except sc.InputError as error:
            assert not is_allowed and field in str(error), error
        else:
            assert is_allowed, field


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("task", ALLOWED)
def test_the_allowed_fields_go_together_through_a_save(task):
    new = table(1)
    for pair in combinations([name for name in FIELDS if ALLOWED[task][name]], 2):
        if set(pair) in ({"time", "unit"}, {"time", "weight"}):
            with pytest.raises(sc.InputError, match="cannot be combined"):
                analysed(task, *pair)
            continue
        analysis = analysed(task, *pair)
        opened = reopened(analysis, rows=False)
        assert quietly(opened, new, 0.3).equals(quietly(analysis, new, 0.3)), pair
        assert opened.check(new, 0.3).coverage == analysis.check(new, 0.3).coverage, pair
        assert "<html" in sc.report(analysis, 0.3) and "<html" in sc.explorer(analysis, rows=True)
