import json
from pathlib import Path

import pandas as pd
import pytest

import simconf_core as sc
from tests import samples

RUN = "run animals.csv --target y --predictions auto --alpha 0.3 --save a.simconf"


@pytest.fixture(autouse=True)
def animals(folder):
    frame = samples.probabilities(3000)
    frame.assign(y=frame["y"].mask(frame.index % 5 == 0, "fox")).to_csv("animals.csv", index=False)


def test_it_says_who_is_missed_and_gives_the_remedy(simconf):
    assert "where 'y' is 'fox'" in simconf(RUN, "--free-choices").err
    analysis = sc.load("a.simconf")
    assert json.loads(simconf("coverage a.simconf").out)[0]["group"] == "fox"
    by_class = pd.DataFrame(json.loads(simconf("coverage a.simconf --by y").out))
    pd.testing.assert_frame_equal(by_class, analysis.coverage_by("y", 0.3))
    assert len(json.loads(simconf("choices a.simconf").out)) == len(analysis.choices()) > 5

    line = "choose a.simconf --by y --group-alpha fox=0.1 --save b.simconf --report r.html"
    facts = json.loads(simconf(line).out)
    each = {"cat": 0.3, "dog": 0.3, "fox": 0.1}
    assert (facts["confidence"], sc.load("b.simconf").alpha) == (0.95, each)
    assert "0.1 for 'fox'" in simconf("apply b.simconf animals.csv --out sets.parquet").out
    expected = analysis.choose(by="y").predict(pd.read_csv("animals.csv"), each)
    assert pd.read_parquet("sets.parquet")["set_size"].tolist() == expected["set_size"].tolist()
    assert json.loads(simconf("check b.simconf animals.csv").out)["alpha"] == each
    assert json.loads(simconf("choose b.simconf --on-average --alpha 0.2").out)["groups"] is None


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("choose a.simconf --goal flag --positive fox", "No alpha was saved"),
        ("choose a.simconf --by nothing", "not on the list"),
        ("choose a.simconf --group-alpha fox=0.1", "needs groups"),
        ("choose a.simconf --by y --group-alpha fox", "pairs such as"),
        ("choose a.simconf --by y --group-alpha fox=0.1 --pins 0.3", "Pins cannot"),
        ("choose a.simconf --by y --save a.simconf", "named twice"),
    ],
)
def test_bad_input_is_named(simconf, line, words):
    simconf(RUN, "--free-choices")
    assert words in simconf(line, status=2).err


def test_without_the_flag_another_choice_is_refused_with_its_cost(simconf):
    assert json.loads(simconf(RUN).out)["plan"].get("free_choices") is None
    assert "costs confidence" in simconf("choose a.simconf --by y", status=2).err


def test_the_prevalence_is_free_without_the_flag_or_the_rows(simconf):
    flagging = "--goal flag --positive fox --no-rows"
    own = json.loads(simconf(f"{RUN} {flagging}").out)
    chosen = simconf("choose a.simconf --prevalence 0.01 --save b.simconf --report r.html")
    facts = json.loads(chosen.out)
    assert (facts["prevalence"], facts["confidence"]) == (0.01, 0.95)
    assert facts["precision_lower"] < own["precision_lower"] / 2
    assert "if 1% of rows are positive" in chosen.err
    assert "if 1% of rows are positive" in Path("r.html").read_text(encoding="utf-8")
    applied = simconf("apply b.simconf animals.csv --out flags.csv")
    assert "far more often" in applied.err
    assert "Wrote the flags of 3,000 rows" in applied.out
    back = json.loads(simconf("choose b.simconf --table-prevalence").out)
    assert back["guarantee"] == own["guarantee"]
    assert json.loads(simconf(f"{RUN} {flagging} --prevalence 0.01").out)["guarantee"] in chosen.err


@pytest.mark.parametrize(
    ("flags", "pins"),
    [
        ("--by y", (0.1, 0.2)),
        ("--by y --group-alpha fox=0.1", (0.1, 0.2)),
        ("--by y --pins 0.4", (0.4,)),
        ("--goal flag --positive fox --alpha 0.2", ()),
    ],
)
def test_a_choice_keeps_the_saved_pins_while_alpha_means_the_same(simconf, flags, pins):
    simconf(RUN, "--free-choices", "--pins", "0.1", "0.2")
    simconf(f"choose a.simconf {flags} --save b.simconf")
    assert sc.load("b.simconf").pins == pins
