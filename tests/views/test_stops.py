"""The slider spans the α at which the result changes, and opens on one."""

import pytest

import simconf_core as sc
from simconf_core import wording
from simconf_core.analysis import state_of
from simconf_core.examples import EXAMPLES
from simconf_core.views.figures import all_figures
from simconf_core.views.stops import opening_alpha
from tests import samples


def assert_live(analysis):
    curve = analysis.curve().set_index("alpha")
    first, last = all_figures(state_of(analysis), curve.index.to_numpy(), "")["slider"]["view"]
    results = curve["threshold"]
    shown = results.iloc[first : last + 1]
    assert set(shown) == set(results)
    assert shown.value_counts(normalize=True).max() <= 0.3
    sizes = curve["mean_size"].iloc[first : last + 1].map(wording.number)
    assert sizes.value_counts(normalize=True).max() <= 0.3
    assert results.iloc[-1] < shown[opening_alpha(state_of(analysis).guarantee)] < float("inf")


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_opens_live_and_without_a_warning(name):
    analysis = sc.analyze(EXAMPLES[name].table(), EXAMPLES[name].plan)
    assert_live(analysis)
    assert analysis.warnings == ()


@pytest.mark.slow
def test_real_files_open_live(real_data):
    labels = real_data / "cifar10_test_set_original_labels.npy"
    cifar = sc.read_table(real_data / "cifar10_test_set_pyx.npy", labels=labels).frame
    assert_live(sc.analyze(cifar, sc.Plan("label", predictions="auto")))
    telco = sc.read_table(real_data / "Telco-Customer-Churn.csv").frame
    assert_live(sc.analyze(telco, sc.Plan("Churn")))


def test_the_opening_alpha_moves_only_when_it_must():
    frame = samples.predictions(2000)
    assert opening_alpha(state_of(samples.supplied(frame, "pred")).guarantee) == 0.1
    assert opening_alpha(state_of(samples.supplied(frame, "pred")).guarantee, 0.237) == 0.237
    assert (
        opening_alpha(state_of(samples.supplied(frame, "pred", alpha_range=(0.2, 0.2))).guarantee)
        == 0.2
    )
    few = samples.supplied(frame[:40], "pred", split=(0, 20, 20))
    assert (
        opening_alpha(state_of(few).guarantee)
        == few.curve().query("threshold < inf")["alpha"].min()
        > 0.1
    )
