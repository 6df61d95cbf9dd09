import json

import numpy as np
import pandas as pd

import simconf_core as sc
from tests.samples import DEFECTS, defects, survey


def test_weights_are_saved_and_checked(simconf):
    survey().to_csv("survey.csv", index=False)
    survey(400, 1).drop(columns="sample_weight").to_csv("new.csv", index=False)
    run = "run survey.csv --target y --predictions pred --alpha 0.1"
    assert "looks like the weights" in simconf(run).err
    assert "The weights leave" in simconf(f"{run} --weight sample_weight --save w.simconf").err
    simconf("apply w.simconf new.csv --out sets.csv")
    assert "--representative" in simconf("check w.simconf new.csv", status=2).err
    assert json.loads(simconf("check w.simconf new.csv --representative").out)["coverage"] > 0.9


def test_labels_are_named_by_a_list_or_a_pattern_and_applied(simconf):
    names = {name: f"tag {name}" for name in DEFECTS}
    defects().rename(columns=names).to_csv("parts.csv", index=False)
    defects(50, 1).drop(columns=DEFECTS).to_csv("new.csv", index=False)
    run = "run parts.csv --predictions auto --goal recall --alpha 0.2 --save r.simconf --target"
    listed, matched = (simconf(run, own).out for own in (",".join(names.values()), "tag *"))
    assert listed == matched and json.loads(listed)["plan"]["target"] == list(names.values())
    simconf("apply r.simconf new.csv --out sets.csv")
    expected = sc.load("r.simconf").predict(defects(50, 1), 0.2)["prediction_set"]
    assert pd.read_csv("sets.csv")["prediction_set"].map(json.loads).tolist() == expected.tolist()
    assert "no column 'x*y'" in simconf(run, "x*y", status=2).err


def test_a_comma_in_a_name_makes_no_list(simconf):
    survey().rename(columns={"y": "spend, net"}).to_csv("survey.csv", index=False)
    printed = simconf("run survey.csv --predictions pred --alpha 0.1 --target", "Spend, net")
    assert json.loads(printed.out)["plan"]["target"] == "spend, net"


def test_two_matrices_need_no_target(simconf):
    frame = defects()
    np.save("p.npy", frame.filter(like="p_").to_numpy())
    np.save("y.npy", frame[DEFECTS].to_numpy(dtype=bool))
    facts = json.loads(simconf("run p.npy --labels y.npy --alpha 0.1").out)
    assert (facts["task"], facts["inputs"]) == ("multilabel", ["prob_0", "prob_1", "prob_2"])
