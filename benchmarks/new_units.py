"""Coverage of patients whom the analysis never saw, with and without `unit`."""

import argparse
import warnings

import pandas as pd

import simconf_core as sc
from benchmarks import plots, public_data

TARGET, UNIT, ALPHA = "total_UPDRS", "subject#", 0.3


def on_patients(analysis: sc.Analysis, rows: pd.DataFrame) -> dict[str, float]:
    sets = analysis.predict(rows, ALPHA)
    held = rows[TARGET].between(sets["lower"], sets["upper"])
    return {"coverage": held.groupby(rows[UNIT]).mean().mean(), "width": sets["set_size"].mean()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--seeds-without", type=int, default=5, help="for the plan without unit")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    frame = public_data.read("parkinsons_updrs.data").drop(columns="motor_UPDRS")
    runs: dict[str, list[dict[str, float]]] = {"With unit": [], "Without": []}
    for seed in range(options.seeds):
        analysis = sc.analyze(frame, sc.Plan(TARGET, unit=UNIT, seed=seed, effort="quick"))
        left_out = analysis.rows("test")
        runs["With unit"].append(on_patients(analysis, left_out))
        if seed < options.seeds_without:
            plan = sc.Plan(TARGET, seed=seed, effort="quick")
            runs["Without"].append(
                on_patients(sc.analyze(frame.drop(left_out.index), plan), left_out)
            )
    print("Patients:", analysis.certificate(ALPHA)["units"])

    def line(name: str) -> list[object]:
        coverage, width = pd.DataFrame(runs[name]).to_numpy().T
        span = f"{coverage.min():.2f}–{coverage.max():.2f}"
        return [name, len(width), f"{coverage.mean():.3f} ({span})", f"{width.mean():.3g}"]

    plots.print_table(["Plan", "Seeds", "Coverage (range)", "Mean width"], map(line, runs))


if __name__ == "__main__":
    main()
