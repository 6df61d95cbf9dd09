"""The paper's airfoil experiment: a quantile forest with the `dcp` score."""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd

import simconf_core as sc
from benchmarks import plots
from benchmarks.paper_simulation import DELTA, count_within, method_thresholds
from simconf_core.analysis import state_of

SPLIT = (700, 300, 503)
SHOWN_ALPHAS = [0.03, 0.05, 0.1, 0.2, 0.3, 0.5]


def one_split(frame: pd.DataFrame, seed: int) -> pd.DataFrame:
    plan = sc.Plan("column_6", model="forest", score="dcp", split=SPLIT, seed=seed, delta=DELTA)
    analysis = sc.analyze(frame, plan)
    scores = analysis.scores(analysis.rows("calibration")).to_numpy()
    thresholds, test = method_thresholds(analysis, scores), analysis.rows("test")
    sets = state_of(analysis).sets(test)
    measures = {
        "width": thresholds.apply(lambda own: sets.total_size(own.to_numpy())),
        "coverage": count_within(analysis.scores(test), thresholds),
    }
    return pd.concat(measures, axis=1) / len(test)


def spans(chosen: pd.Series) -> str:
    """The stretches of α over which something is true."""
    stretches = chosen[chosen].groupby((~chosen).cumsum()[chosen])
    return ", ".join(f"{s.index[0]:g}–{s.index[-1]:g}" for _, s in stretches) or "none"


def report(mean: pd.DataFrame) -> None:
    width, coverage = mean["width"], mean["coverage"]
    rows = []
    for method, title in plots.TITLES.items():
        cells = (f"{width.at[a, method]:.2f} ({coverage.at[a, method]:.3f})" for a in SHOWN_ALPHAS)
        rows.append([title, f"{width.index[np.isfinite(width[method])][0]:g}", *cells])
    print("Mean width (mean test coverage):")
    plots.print_table(["Method", "Finite from α", *(f"α = {a:g}" for a in SHOWN_ALPHAS)], rows)
    print()
    for first, second in (
        ("dw", "dkw"),
        ("dw-one-sided", "dkw-one-sided"),
        ("tight", "dw"),
        ("tight", "dkw"),
    ):
        print(f"{first} narrower than {second}: {spans(width[first] < width[second])}")
        print(f"{first} wider than {second}: {spans(width[first] > width[second])}")


def plot(mean: pd.DataFrame, folder: Path) -> None:
    mean = mean.iloc[9::10]  # Ranks move in steps of 1/300, so finer stops only add a sawtooth.
    alphas = mean.index.to_numpy()
    figure, (left, middle, right) = plots.panels(1, 3, 3.4)
    width = mean["width"].replace(np.inf, np.nan)
    for method in plots.PLOTTED:
        plots.draw(middle, method, alphas, width[method])
        if method != "training":  # It is so far short that it would flatten the others.
            plots.draw(left, method, alphas, 100 * (mean["coverage", method] - 1 + alphas))
    for method in ("dkw", "dw", "tight"):
        plots.draw(right, method, alphas, width[method] / width["dkw"])
    plots.reference(left, 0)
    left.set(xlabel="α", ylabel="Test coverage − (1 − α), in points")
    middle.set(xlabel="α", ylabel="Mean width, dB")
    right.set(xlabel="α", ylabel="Mean width ÷ DKW's", ylim=(0.7, 1.05), xlim=left.get_xlim())
    plots.legend(figure, middle)
    plots.save(figure, folder, "paper-airfoil")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="how many splits to average")
    parser.add_argument("--images", type=Path, help="a folder for the plot")
    options = parser.parse_args()
    if not (folder := os.environ.get("SIMCONF_TEST_DATA")):
        parser.error("set SIMCONF_TEST_DATA to the folder that holds airfoil_self_noise.dat")
    frame = sc.read_table(Path(folder) / "airfoil_self_noise.dat").frame
    mean = sum(one_split(frame, seed) for seed in range(options.seeds)) / options.seeds
    report(mean)
    if options.images:
        plot(mean, options.images)


if __name__ == "__main__":
    main()
