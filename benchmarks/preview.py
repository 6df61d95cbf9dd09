"""The preview's forecast of the mean size, against the calibrated size."""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

import simconf_core as sc
from benchmarks import plots, public_data

# The target is the last column of each.
TABLES = {
    "airfoil": lambda: public_data.read("airfoil_self_noise.dat"),
    "concrete": lambda: public_data.read("Concrete_Data.xls"),
    "telco": lambda: public_data.read("Telco-Customer-Churn.csv"),
    "cifar": public_data.cifar,
}


def sizes(frame: pd.DataFrame, plan: sc.Plan, alpha: float) -> list[float]:
    preview = sc.preview(frame, plan)  # While it lives, analyze takes its choice of model.
    curves = preview.curve(), sc.analyze(frame, plan).curve()
    return [curve.set_index("alpha").at[alpha, "mean_size"] for curve in curves]


def measure(name: str, seeds: int, alpha: float) -> list[object]:
    frame = TABLES[name]()
    plan = sc.Plan(frame.columns[-1], predictions="auto" if name == "cifar" else None)
    runs = np.array([sizes(frame, replace(plan, seed=seed), alpha) for seed in range(seeds)])
    (forecast, real), ratios = runs.mean(axis=0), runs[:, 0] / runs[:, 1]
    ratio = f"{forecast / real:.3f} ({ratios.min():.2f}–{ratios.max():.2f})"
    return [name, f"{forecast:.3f}", f"{real:.3f}", ratio]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--alpha", type=float, default=0.1)
    options = parser.parse_args()
    lines = (measure(name, options.seeds, options.alpha) for name in options.tables)
    plots.print_table(["Table", "Preview", "Calibrated", "Ratio (range)"], lines)


if __name__ == "__main__":
    main()
