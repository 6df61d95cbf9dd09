"""How often the leak check speaks on real tables, with every column in turn as the target."""

import numpy as np
import pandas as pd
from sklearn.datasets import load_diabetes, load_iris, load_wine

import simconf_core as sc
from benchmarks import public_data
from simconf_core.analysis.checks.leaks import find_leaks
from simconf_core.examples import EXAMPLES
from simconf_core.planning import prepare

FILES = (
    "AirQualityUCI.csv",
    "Concrete_Data.xls",
    "Telco-Customer-Churn.csv",
    "adult-test.csv",
    "airfoil_self_noise.dat",
    "ecoli.data",
    "insurance.csv",
    "kin8nm.txt",
    "mammography.csv",
    "parkinsons_updrs.data",
    "penguins.csv",
    "winequality-white.csv",
)
SPLITS = 200


def leaks(frame: pd.DataFrame, plan: sc.Plan) -> list[str]:
    return [name for leak in find_leaks(prepare(frame, plan)) for name in leak.columns]


def main() -> None:
    tables = {name: public_data.read(name, missing=[-200]) for name in FILES}
    tables |= {name: example.table() for name, example in EXAMPLES.items()}
    for load in (load_diabetes, load_iris, load_wine):
        tables[load.__name__] = load(as_frame=True).frame
    tried = raised = 0
    for name, frame in tables.items():
        for target in frame:
            try:
                found = leaks(frame, sc.Plan(target, band="dkw"))
            except sc.InputError:
                continue
            tried, raised = tried + 1, raised + bool(found)
            if found:
                print(f"{name}, predicting {target}: {', '.join(found)}")
    print(f"{raised} of {tried} targets in {len(tables)} tables drew a notice.")
    frame = tables["parkinsons_updrs.data"]
    plans = (sc.Plan("total_UPDRS", unit="subject#", seed=seed) for seed in range(SPLITS))
    caught = np.sum([leaks(frame, plan) == ["motor_UPDRS"] for plan in plans])
    print(f"motor_UPDRS was found in {caught} of {SPLITS} splits by patient.")


if __name__ == "__main__":
    main()
