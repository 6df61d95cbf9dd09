"""The public names: their docstrings, their examples, their types and their warnings."""

import doctest
import inspect
import json
import warnings
from typing import Literal, Required, get_args, get_origin, get_type_hints

import pytest
from numpydoc.validate import validate

import simconf_core as sc
from docs.make_reference import MARK, PAGE, documented, reference
from tests import samples

DOCUMENTED = dict(documented())


def test_every_public_name_is_documented():
    assert set(sc.__all__) - set(DOCUMENTED) == {"PREDICTION", "__version__"}
    analysis = samples.supplied(samples.predictions(), "pred")
    shown = {name for name in dir(analysis) if not name.startswith("_")}
    members = {name.partition(".")[2] for name in DOCUMENTED if name.startswith("Analysis.")}
    assert shown == members | {"alpha", "pins"}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_numpydoc_finds_no_fault(name):
    module = DOCUMENTED[name.partition(".")[0]].__module__
    assert validate(f"{module}.{name}")["errors"] == []


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_example_runs_on_its_own_and_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(DOCUMENTED[name]), {}, name, "", 0)
    assert any(line.want for line in example.examples)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_the_manual_has_the_reference_that_the_docstrings_give():
    assert PAGE.read_text(encoding="utf-8").partition(MARK)[2].lstrip() == reference(), "make docs"


def fits(value, hint):
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Literal:
        return value in arguments
    if origin in (list, dict):
        return type(value) is origin
    if arguments:
        return any(fits(value, own) for own in arguments)
    return isinstance(value, (int, float) if hint is float else hint)


def test_certificates_have_the_documented_keys_and_no_others():
    hints, seen = get_type_hints(sc.Certificate, include_extras=True), set()
    always = {key for key, hint in hints.items() if get_origin(hint) is Required}
    units = samples.probabilities().assign(u=lambda f: f.index // 2)
    decisions = ({"goal": "answer"}, {"goal": "flag", "positive": "cat"})
    analyses = [samples.supplied(units, unit="u", **plan) for plan in decisions]
    for analysis in (*analyses, *map(sc.load, samples.SAVED.glob("*.simconf"))):
        for alpha in analysis.plan.alpha_range:
            facts = analysis.certificate(alpha)
            assert type(facts) is dict and json.loads(json.dumps(facts, allow_nan=False)) == facts
            assert always <= set(facts) <= set(hints)
            assert {key: own for key, own in facts.items() if not fits(own, hints[key])} == {}
            seen |= set(facts)
    assert seen == set(hints)
    assert all(f"\n{key} : " in inspect.getdoc(sc.Certificate) for key in hints)


def test_warnings_have_one_class_and_point_at_the_callers_line():
    frame = samples.predictions()
    analysis = samples.supplied(frame, "pred")
    with pytest.warns(UserWarning) as caught:
        analysis.predict(frame, 0.001)
        sc.side_by_side(analysis, frame, [0.001])
    assert [(own.category, own.filename) for own in caught] == [(sc.SimconfWarning, __file__)] * 2
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", sc.SimconfWarning)
        analysis.predict(frame, 0.001)


def test_make_band_takes_band_as_calibrate_does():
    assert sc.make_band(300, band="dw") is sc.make_band(300, 0.05, "dw")
    assert sc.make_band(300, band="dw") is sc.calibrate(range(300), band="dw").band
    with pytest.raises(sc.InputError, match="one argument"):
        sc.make_band(300, method="dkw", band="dw")
