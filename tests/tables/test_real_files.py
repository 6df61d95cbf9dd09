import numpy as np
import pandas as pd
import pytest

from simconf_core.tables import read_table


@pytest.mark.parametrize(
    ("name", "shape", "target", "numeric", "missing"),
    [
        ("airfoil_self_noise.dat", (1503, 6), "column_6", 6, 0),
        ("AirQualityUCI.csv", (9357, 15), "C6H6(GT)", 13, 0),
        ("Concrete_Data.xls", (1030, 9), "Concrete compressive strength(MPa, megapascals)", 9, 0),
        ("Telco-Customer-Churn.csv", (7043, 21), "Churn", 4, 11),
        ("adult-test.csv", (16281, 15), "column_15", 6, 2203),
        ("penguins.csv", (344, 8), "species", 5, 19),
        ("ecoli.data", (336, 9), "column_9", 7, 0),
        ("winequality-white.csv", (4898, 12), "quality", 12, 0),
        ("mljar_income_binary_predictions.csv", (6512, 2), "target", 2, 0),
        ("mljar_house_price_oof_predictions.csv", (1460, 2), "target", 2, 0),
        ("hpc_cv.csv", (3467, 7), "obs", 4, 0),
    ],
)
def test_shape_and_types(real_data, name, shape, target, numeric, missing):
    frame = read_table(real_data / name).frame
    assert frame.shape == shape
    assert target in frame
    assert frame.select_dtypes("number").shape[1] == numeric
    assert frame.isna().sum().sum() == missing


def test_air_quality_agrees_with_pandas_told_everything(real_data):
    path = real_data / "AirQualityUCI.csv"
    expected = pd.read_csv(path, sep=";", decimal=",", usecols=range(15)).dropna(how="all")
    numbers = expected.iloc[:, 2:]
    frame = read_table(path, missing=[-200]).frame
    found = frame.iloc[:, 2:].astype(float)
    np.testing.assert_allclose(found, numbers.mask(numbers == -200), rtol=1e-15)
    assert frame["Date"].tolist() == pd.to_datetime(expected["Date"], dayfirst=True).tolist()


def test_cifar_probabilities_line_up_with_their_labels(real_data):
    frame = read_table(
        real_data / "cifar10_test_set_pyx.npy",
        labels=real_data / "cifar10_test_set_original_labels.npy",
    ).frame
    assert list(frame) == [*(f"prob_{k}" for k in range(10)), "label"]
    assert len(frame) == 10_000
    assert (frame.iloc[:, :10].to_numpy().argmax(1) == frame["label"]).sum() == 9294
