"""How often the warnings about the i.i.d. assumption fire on tables that meet it."""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

import simconf_core as sc
from benchmarks import plots

TABLE_ROWS = (200, 500, 1000, 3000)
NEW_ROWS = (30, 100, 1000)
# Each kind of warning, and the phrases by which it is known.
PHRASES = {
    "Drift": ("trend or drift", "In the order of"),
    "Time": ("looks like the time", "may be the time"),
    "Duplicates": ("exact duplicate",),
    "Repeated IDs": ("repeated ID",),
    "Leak": ("the target away",),
    "Shift": ("new rows differ",),
    "Too few": ("cannot certify",),
}
NUMBER = {"model": "linear", "score": "absolute"}
CLASS = {"model": "linear", "score": "lac"}


def numeric(random: Generator, rows: int) -> pd.DataFrame:
    frame = pd.DataFrame(random.normal(size=(rows, 8))).add_prefix("x")
    frame["x6"] = np.exp(frame["x6"])
    frame["x7"] = frame["x7"].mask(random.random(rows) < 0.1)
    return frame.assign(y=frame["x0"] + frame["x1"] / 2 + random.standard_t(3, rows))


def classes(random: Generator, rows: int) -> pd.DataFrame:
    frame = numeric(random, rows)
    return frame.assign(y=pd.cut(frame["y"], [-np.inf, 0, 1.5, np.inf], labels=False))


def discrete(random: Generator, rows: int) -> pd.DataFrame:
    frame = pd.DataFrame(random.integers(0, 3, (rows, 4))).add_prefix("x")
    frame["colour"] = random.choice(["red", "green", "blue"], rows, p=[0.7, 0.25, 0.05])
    return frame.assign(y=(random.random(rows) < expit(frame["x0"] - 1)).astype(int))


def survey(random: Generator, rows: int) -> pd.DataFrame:
    """Answers that go together repeat far more often than independent columns would."""
    mood = random.normal(size=rows)
    answers = 3 + 1.5 * mood[:, None] + random.normal(0, 0.6, (rows, 10))
    frame = pd.DataFrame(answers.round().clip(1, 5).astype(int)).add_prefix("x")
    return frame.assign(y=(random.random(rows) < expit(2 * mood)).astype(int))


def dated(random: Generator, rows: int) -> pd.DataFrame:
    days = pd.to_timedelta(random.integers(0, 730, rows), unit="D")
    return numeric(random, rows).assign(date=pd.Timestamp("2020-01-01") + days)


def sorted_by_date(random: Generator, rows: int) -> pd.DataFrame:
    """Nothing drifts, but the rows look like a series, and the warning of that is meant."""
    return dated(random, rows).sort_values("date", ignore_index=True)


def patients(random: Generator, rows: int) -> pd.DataFrame:
    """The patients are independent, and the plan names them."""
    patient = np.arange(rows) // 4
    frame, level = numeric(random, rows), random.normal(size=rows)[patient]
    return frame.assign(patient=patient, x2=frame["x2"] + level, y=frame["y"] + level)


def with_ids(random: Generator, rows: int) -> pd.DataFrame:
    codes = [f"C{number:07}" for number in random.choice(10**7, rows, replace=False)]
    return numeric(random, rows).assign(id=np.arange(rows), customer=codes)


def supplied_numbers(random: Generator, rows: int) -> pd.DataFrame:
    prediction = random.normal(10, 3, rows).round(1)
    return pd.DataFrame({"prediction": prediction, "y": prediction + random.normal(size=rows)})


def supplied_probabilities(random: Generator, rows: int) -> pd.DataFrame:
    chance = random.beta(0.5, 1, rows).round(2)
    return pd.DataFrame({"prediction": chance, "y": (random.random(rows) < chance).astype(int)})


def trending(random: Generator, rows: int) -> pd.DataFrame:
    frame, trend = numeric(random, rows), np.linspace(0, 8, rows)
    return frame.assign(x0=frame["x0"] + trend, y=frame["y"] + trend)


def faulty(random: Generator, rows: int) -> pd.DataFrame:
    """Every fault at once. Its trend is put down to the repeated IDs."""
    frame = trending(random, rows)
    frame = frame.assign(leak=2 * frame["y"], id=np.arange(rows))
    return frame.iloc[np.arange(rows) // 2 * 2].reset_index(drop=True)


KINDS: dict[str, tuple[Callable[[Generator, int], pd.DataFrame], sc.Plan]] = {
    "Numeric": (numeric, sc.Plan("y", **NUMBER)),
    "Three classes": (classes, sc.Plan("y", **CLASS)),
    "Discrete, independent columns": (discrete, sc.Plan("y", **CLASS)),
    "Discrete, correlated columns": (survey, sc.Plan("y", **CLASS)),
    "Random dates": (dated, sc.Plan("y", **NUMBER)),
    "ID columns": (with_ids, sc.Plan("y", **NUMBER)),
    "Supplied numbers": (supplied_numbers, sc.Plan("y", predictions="prediction")),
    "Supplied probabilities": (supplied_probabilities, sc.Plan("y", predictions="prediction")),
    "Control, with every fault": (faulty, sc.Plan("y", **NUMBER)),
    "Patients, with unit": (patients, sc.Plan("y", unit="patient", **NUMBER)),
    "Control, sorted by date": (sorted_by_date, sc.Plan("y", **NUMBER)),
    "Control, with a trend": (trending, sc.Plan("y", **NUMBER)),
}


def alarms(kind: str, seed: int) -> set[str]:
    make, plan = KINDS[kind]
    rows, new = TABLE_ROWS[seed % len(TABLE_ROWS)], NEW_ROWS[seed % len(NEW_ROWS)]
    # Each kind has its own stream, or kinds built on one table would repeat its luck.
    frame = make(np.random.default_rng([list(KINDS).index(kind), seed]), rows + new)
    analysis = sc.analyze(frame.iloc[:rows], plan)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        analysis.predict(frame.iloc[rows:].drop(columns="y"), alpha=0.2)
    # Libraries' deprecation notices are not simconf's warnings.
    messages = [*analysis.warnings, *(str(w.message) for w in caught if w.category is UserWarning)]
    return {warning_kind(message) for message in messages}


def warning_kind(message: str) -> str:
    for name, phrases in PHRASES.items():
        if any(phrase in message for phrase in phrases):
            return name
    # A warning that was reworded is still counted.
    return "Other"


def measure(kind: str, tables: int) -> list[object]:
    fired = [alarms(kind, seed) for seed in range(tables)]
    counts = Counter(name for names in fired for name in names)
    return [kind, tables, *(counts[name] for name in (*PHRASES, "Other")), sum(map(bool, fired))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=300, help="how many of each kind")
    tables = parser.parse_args().tables
    header = ["Kind of table", "Tables", *PHRASES, "Other", "Any"]
    plots.print_table(header, (measure(kind, tables) for kind in KINDS))


if __name__ == "__main__":
    main()
