"""A saved file whose parts disagree is refused, as it could overstate its certificate."""

import io
import json
import zipfile

import pandas as pd
import pytest

import simconf_core as sc
from tests import samples
from tests.samples import supplied


def reopened(analysis, edit):
    """`edit` changes analysis.json and the other members, which docs/keeping.md describes."""
    analysis.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as source, zipfile.ZipFile(edited := io.BytesIO(), "w") as copy:
        members = {name: source.read(name) for name in source.namelist()}
        contents = json.loads(members["analysis.json"])
        edit(contents, members)
        for name, data in (members | {"analysis.json": json.dumps(contents)}).items():
            copy.writestr(name, data)
    return sc.load(edited)


def test_bands_that_hold_at_delta_each_but_not_together_are_refused():
    analysis = supplied(samples.predictions(), "pred", by="group", band="dkw", delta=0.1)

    def stating(delta):
        return reopened(analysis, lambda contents, _: contents["plan"].update(delta=delta))

    assert stating(0.1).certificate(0.3) == analysis.certificate(0.3)
    # Each of the two groups' bands fails with a chance of 1 − √0.9 = 0.051.
    with pytest.raises(sc.InputError, match="damaged"):
        stating(0.06)


@pytest.mark.parametrize("count", [-1, 201])
def test_a_count_of_right_answers_that_cannot_be_is_refused(count):
    analysis = supplied(samples.probabilities(200), goal="answer", split=(0, 1.0, 0))

    def with_right_answers(count):
        def edit(contents, members):
            path = contents["rule"]["hits"]["file"]
            table = pd.read_parquet(io.BytesIO(members[path]))
            table.iloc[-1] = count
            members[path] = table.to_parquet()

        return reopened(analysis, edit)

    assert with_right_answers(200).certificate(0.3)["n"] == 200
    with pytest.raises(sc.InputError, match="damaged"):
        with_right_answers(count)
