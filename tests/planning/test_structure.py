"""The columns that are offered as a table's units or its time."""

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.planning.structure import candidates
from tests import samples

RANDOM = np.random.default_rng(0)
PLAIN = samples.regression(600)
UNIT, AGE = np.arange(600) // 10, RANDOM.integers(18, 80, 600)
DAYS = pd.date_range("2024-01-01", periods=600)
SHUFFLED = RANDOM.permutation(DAYS)
TABLES = {
    "a name": ({"PatientID": UNIT}, ["unit PatientID"]),
    "a run-on name": ({"userid": UNIT}, ["unit userid"]),
    "a constant column": ({"k": UNIT, "sex": RANDOM.choice(["f", "m"], 60)[UNIT]}, ["unit k"]),
    "text codes": ({"k": [f"A{k}" for k in UNIT], "cm": RANDOM.normal(size=60)[UNIT]}, ["unit k"]),
    "dates in order": ({"when": DAYS}, ["time when"]),
    "months as text": ({"month": DAYS.strftime("%Y-%m")}, ["time month"]),
    "dates in no order": ({"joined": SHUFFLED}, ["time joined?"]),
    "many series": (
        {"unique_id": np.arange(600) // 30, "ds": DAYS[np.arange(600) % 30]},
        ["time ds", "unit unique_id"],
    ),
    "visits": ({"patient": UNIT, "visit": SHUFFLED}, ["unit patient", "time visit?"]),
    "a short name": ({"PTID": UNIT, "Paid": AGE}, ["unit PTID"]),
    "dates as text": ({"InvoiceDate": DAYS.strftime("%Y-%m-%d")}, ["time InvoiceDate"]),
    "a trial": (
        {"Subject": np.arange(600) // 12, "week": np.arange(600) % 12},
        ["unit Subject", "time week"],
    ),
    "a category and its parent": ({"zip": [f"Z{k}" for k in AGE], "city": AGE % 5}, ["unit zip?"]),
    "unique IDs": ({"customer_id": np.arange(600)}, []),
    "an age and what follows from it": (
        {"patient_age": AGE, "decade": AGE // 10, "square": (AGE - 40.5) ** 2},
        [],
    ),
    "a code and its name": ({"state": AGE, "name": [f"S{k * 7 % 100}" for k in AGE]}, []),
    "a count": ({"num_customer": AGE, "units": AGE}, []),
    "a birthday, and a month of the year": ({"birth_date": DAYS, "month": DAYS.month}, []),
}


def offered(frame, target):
    return [f"{c.field} {c.column}{'' if c.likely else '?'}" for c in candidates(frame, target)]


@pytest.mark.parametrize("name", TABLES)
def test_what_is_offered(name):
    columns, expected = TABLES[name]
    assert offered(PLAIN.assign(**columns), "y") == expected


@pytest.mark.parametrize(
    ("name", "target", "expected"),
    [
        ("parkinsons_updrs.data", "total_UPDRS", ["unit subject#"]),
        ("AirQualityUCI.csv", "C6H6(GT)", ["time Date"]),
        ("Telco-Customer-Churn.csv", "Churn", []),
        ("adult-test.csv", "column_15", []),
        ("penguins.csv", "species", []),
        ("winequality-white.csv", "quality", []),
        ("insurance.csv", "charges", []),
    ],
)
def test_what_is_offered_on_real_files(real_data, name, target, expected):
    assert offered(sc.read_table(real_data / name).frame, target) == expected


def test_a_large_unit_is_counted_in_plain_digits():
    (found,) = candidates(samples.regression(12_000).assign(shop=np.arange(12_000) % 10), "y")
    assert "about 1,200 rows each" in found.reason


def test_a_series_with_no_trend_still_draws_the_warning():
    noise = pd.Series(np.random.default_rng(1).normal(size=603)).rolling(3).sum()[3:].to_numpy()
    frame = PLAIN.assign(day=DAYS, y=noise).sample(frac=1, random_state=0)
    (warning,) = samples.trained(frame, score="absolute").warnings
    assert "set time='day'" in warning
