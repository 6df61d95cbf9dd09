"""The paper's Fashion-MNIST experiment: a random forest with the `aps` score."""

import argparse
import gzip
from pathlib import Path

import numpy as np
import pandas as pd

import simconf_core as sc
from benchmarks import plots
from benchmarks.paper_simulation import DELTA, count_within, method_thresholds

SPLIT = (50_000, 10_000, 10_000)
PIXELS = 28 * 28
SHOWN_ALPHAS = [0.005, 0.01, 0.02, 0.05, 0.1]
LARGEST_PLOTTED_ALPHA = 0.15


def read_images(folder: Path) -> pd.DataFrame:
    """All 70,000 images: the paper pools the two parts and splits them afresh."""

    def values(name: str, header: int) -> np.ndarray:
        files = (folder / f"{part}-{name}-ubyte.gz" for part in ("train", "t10k"))
        bodies = (gzip.decompress(file.read_bytes())[header:] for file in files)
        return np.frombuffer(b"".join(bodies), np.uint8)

    pixels = pd.DataFrame(values("images-idx3", 16).reshape(-1, PIXELS)).add_prefix("pixel_")
    return pixels.assign(label=values("labels-idx1", 8).astype(int))


def report(size: pd.DataFrame, coverage: pd.DataFrame) -> None:
    rows = []
    for method, title in plots.TITLES.items():
        single = size.index[size[method] == 1]
        short = coverage[method] < 1 - coverage.index.to_numpy() - 1e-12
        sizes = (f"{value:.3f}" for value in size.loc[SHOWN_ALPHAS, method])
        rows.append([title, *sizes, f"{single[0]:g}" if len(single) else "never", short.sum()])
    header = ["Method", *(f"α = {alpha:g}" for alpha in SHOWN_ALPHAS)]
    plots.print_table([*header, "Size 1 from α", "Values of α with test coverage short"], rows)
    print()
    for first, second in (("dw", "dkw"), ("dw-one-sided", "dkw-one-sided"), ("tight", "dw")):
        gap = size[first] - size[second]
        print(
            f"{first} against {second}: smaller at {(gap < 0).sum()} values of α, equal at "
            f"{(gap == 0).sum()}, larger at {gap.index[gap > 0].tolist()}"
        )


def plot(size: pd.DataFrame, coverage: pd.DataFrame, folder: Path) -> None:
    size, coverage = size.loc[:LARGEST_PLOTTED_ALPHA], coverage.loc[:LARGEST_PLOTTED_ALPHA]
    alphas = size.index.to_numpy()
    figure, (left, right) = plots.panels(1, 2, 3.6)
    for method in plots.PLOTTED:
        plots.draw(left, method, alphas, 100 * (coverage[method] - 1 + alphas))
        plots.draw(right, method, alphas, size[method])
    plots.reference(left, 0)
    left.set(xlabel="α", ylabel="Test coverage − (1 − α), in points", ylim=(-3, 3))
    right.set(xlabel="α", ylabel="Mean set size", ylim=(0.9, 4))
    plots.legend(figure, left)
    plots.save(figure, folder, "paper-fashion-mnist")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of the four .gz files")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--images", type=Path, help="a folder for the plot")
    options = parser.parse_args()
    plan = sc.Plan(
        "label", model="forest", score="aps", split=SPLIT, seed=options.seed, delta=DELTA
    )
    analysis = sc.analyze(read_images(options.folder), plan)
    scores = analysis.scores(analysis.rows("calibration")).to_numpy()
    thresholds = method_thresholds(analysis, scores)

    # A label is in a set when its score is within the threshold, so these give every set.
    test = analysis.rows("test")
    table = np.column_stack([analysis.scores(test.assign(label=label)) for label in range(10)])
    truth = test["label"].to_numpy()
    size = count_within(table, thresholds) / len(test)
    coverage = count_within(table[np.arange(len(test)), truth], thresholds) / len(test)

    print(analysis, *analysis.warnings, sep="\n")
    print(f"Test accuracy: {np.mean(table.argmin(axis=1) == truth):.4f}")
    print(f"Calibration accuracy: {np.mean(scores == 0):.4f}")  # The top label scores 0.
    report(size, coverage)
    if options.images:
        plot(size, coverage, options.images)


if __name__ == "__main__":
    main()
