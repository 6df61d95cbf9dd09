"""The paper's simulation: how often each method's coverage holds at every α at once."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import binomtest, poisson

import simconf_core as sc
from benchmarks import plots
from simconf_core.analysis import state_of
from simconf_core.arrays import Floats
from simconf_core.examples import simulation

SPLIT = (50_000, 10_000, 20_000)
DELTA = 0.1
PAPER_SMALLEST_ALPHA = 0.05
SHOWN_ALPHAS = (0.01, 0.05, 0.1, 0.2, 0.5)
GRID_POINTS = 4000
NODES = 150
BANDS = {
    "dkw": ("dkw", False),
    "dw": ("dw", False),
    "dkw-one-sided": ("dkw", True),
    "dw-one-sided": ("dw", True),
    "tight": ("tight", True),
}
Run = dict[str, Any]


def method_thresholds(analysis: sc.Analysis, scores: Floats) -> pd.DataFrame:
    """Each method's threshold (columns) at each α (rows), from one fit's calibration scores."""
    table = analysis.baselines().pivot(index="alpha", columns="method", values="threshold")
    for method, (band, one_sided) in BANDS.items():
        calibration = sc.calibrate(scores, analysis.plan.delta, band, one_sided=one_sided)
        table[method] = [calibration.threshold(alpha) for alpha in table.index]
    return table[list(plots.TITLES)]


def count_within(scores: Any, thresholds: pd.DataFrame) -> pd.DataFrame:
    ordered = np.sort(scores, axis=None)
    return thresholds.apply(lambda own: np.searchsorted(ordered, own, side="right"))


class Truth:
    """The known distribution of Y given X, at the midpoints of an even grid of X."""

    def __init__(self, points: int) -> None:
        self.x = 1 + 4 * (np.arange(points) + 0.5) / points
        counts = np.arange(11)  # Larger ones have probability below 10⁻⁷.
        self.weights = poisson.pmf(counts, np.sin(self.x[:, None]) ** 2 + 0.1)
        self.centres = counts + 0.03 * self.x[:, None]

    def cdf(self, y: Floats) -> Floats:
        noise = y[:, None] - self.centres
        return (self.weights * (0.99 * ndtr(noise) + 0.01 * ndtr(noise / np.sqrt(2)))).sum(axis=1)

    def quantile(self, level: float) -> Floats:
        low, high = np.full(len(self.x), -10.0), np.full(len(self.x), 20.0)
        for _ in range(25):
            middle = (low + high) / 2
            below = self.cdf(middle) < level
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return (low + high) / 2

    def width(self, alpha: float) -> float:
        return float((self.quantile(1 - alpha / 2) - self.quantile(alpha / 2)).mean())


def true_coverage_and_width(
    analysis: sc.Analysis, thresholds: pd.DataFrame, points: int = GRID_POINTS, nodes: int = NODES
) -> tuple[pd.DataFrame, pd.DataFrame]:
    truth = Truth(points)
    sets = state_of(analysis).sets(pd.DataFrame({"x": truth.x}))
    # Coverage is smooth in the threshold, so it is integrated at some and interpolated between.
    # They crowd towards small α, where the margins are thinnest.
    finite = np.unique(thresholds.to_numpy()[np.isfinite(thresholds)])
    at = np.quantile(finite, 1 - np.linspace(1, 0, nodes) ** 2)
    covered = []
    for threshold in at:
        ends = sets.columns(np.full((points, 1), threshold))
        covered.append((truth.cdf(ends["upper"]) - truth.cdf(ends["lower"])).mean())
    coverage = thresholds.apply(lambda own: np.interp(own, at, covered, right=1))
    return coverage, thresholds.apply(lambda own: sets.total_size(own.to_numpy()) / points)


def fit(seed: int) -> sc.Analysis:
    plan = sc.Plan("y", model="forest", score="dcp", split=SPLIT, seed=seed, delta=DELTA)
    return sc.analyze(simulation(sum(SPLIT), seed), plan)


def one_run(seed: int) -> Run:
    analysis = fit(seed)
    scores = analysis.scores(analysis.rows("calibration")).to_numpy()
    thresholds = method_thresholds(analysis, scores)
    coverage, width = true_coverage_and_width(analysis, thresholds)
    tables = {
        "rank": count_within(scores, thresholds) + np.isinf(thresholds),
        "coverage": coverage,
        "width": width,
        "test": count_within(analysis.scores(analysis.rows("test")), thresholds) / SPLIT[2],
    }
    return {
        "seed": seed,
        "alphas": thresholds.index.tolist(),
        "model": repr(analysis),
        "warnings": analysis.warnings,
        **{name: table.round(7).to_dict("list") for name, table in tables.items()},
    }


def collect(runs: int, cache: Path | None) -> list[Run]:
    lines = cache.read_text().splitlines() if cache and cache.exists() else []
    done = {run["seed"]: run for run in map(json.loads, lines)}
    for seed in range(runs):
        if seed not in done:
            done[seed] = one_run(seed)
            print(f"Run {seed + 1} of {runs}", file=sys.stderr)
            if cache:
                with cache.open("a") as file:
                    print(json.dumps(done[seed]), file=file)
    return [done[seed] for seed in range(runs)]


def stack(runs: list[Run], measure: str, method: str) -> Floats:
    return np.array([run[measure][method] for run in runs])


def holds(coverage: Floats, alphas: Floats, smallest: float = 0.0) -> np.ndarray:
    # The slack only stops a test share that equals 1 − α from failing by a rounding error.
    return (coverage >= 1 - alphas - 1e-12)[:, alphas >= smallest].all(axis=1)


def uniform_coverage(ranks: Floats, draws: int = 100_000) -> Floats:
    """Coverage at given ranks is that of uniform order statistics, for any continuous score."""
    distinct, places = np.unique(np.append(ranks, SPLIT[1] + 1), return_inverse=True)
    gaps = np.random.default_rng(0).gamma(np.diff(distinct, prepend=0), size=(draws, len(distinct)))
    sums = gaps.cumsum(axis=1)
    return sums[:, places[:-1]] / sums[:, -1:]


def share(held: np.ndarray) -> str:
    low, high = binomtest(int(held.sum()), len(held)).proportion_ci(method="wilson")
    return f"{held.mean():.0%} ({100 * low:.0f}–{100 * high:.0f})"


def report(runs: list[Run], alphas: Floats, true_width: Floats) -> None:
    print(f"{len(runs)} runs; {sum(bool(run['warnings']) for run in runs)} drew a warning.")
    print(dict(Counter(run["model"] for run in runs)))
    starts, rows = (alphas[0], PAPER_SMALLEST_ALPHA), []
    for method, title in plots.TITLES.items():
        cells = [title]
        theory = uniform_coverage(stack(runs, "rank", method)[0])
        for smallest in starts:
            # The training quantile has no fixed rank among the calibration scores.
            expected = f"{holds(theory, alphas, smallest).mean():.1%}"
            cells += [
                share(holds(stack(runs, "coverage", method), alphas, smallest)),
                "none" if method == "training" else expected,
                f"{holds(stack(runs, 'test', method), alphas, smallest).mean():.0%}",
            ]
        rows.append(cells)
    kinds = ("True", "Expected", "Test rows")
    plots.print_table(["Method", *(f"{k}, from {s:g}" for s in starts for k in kinds)], rows)

    shown = np.searchsorted(alphas, SHOWN_ALPHAS)
    header = ["Method", *(f"α = {alpha:g}" for alpha in SHOWN_ALPHAS)]
    print(f"\nMean width ÷ the true quantiles' width, which is {true_width[shown].round(3)}:")
    plots.print_table(header, _means(runs, "width", shown, true_width))
    print("\nMean true coverage:")
    plots.print_table(header, _means(runs, "coverage", shown, np.ones(len(alphas))))


def _means(runs: list[Run], measure: str, shown: np.ndarray, unit: Floats) -> list[list[str]]:
    return [
        [title, *(f"{v:.3f}" for v in (stack(runs, measure, method).mean(axis=0) / unit)[shown])]
        for method, title in plots.TITLES.items()
    ]


def plot(runs: list[Run], alphas: Floats, true_width: Floats, folder: Path) -> None:
    figure, axes = plots.panels(2, 3, 5.4, sharex=True, sharey=True)
    methods = ("training", "split", "pac-binomial", "dkw", "dw", "tight")
    for panel, method in zip(axes, methods, strict=True):
        coverage = stack(runs, "coverage", method)
        held = holds(coverage, alphas)
        margins = 100 * (coverage - 1 + alphas)
        for chosen, colour, label in (
            (held, plots.SKY, "A run that holds at every α"),
            (~held, plots.VERMILION, "A run that falls short somewhere"),
        ):
            panel.plot(alphas, margins[chosen].T, color=colour, linewidth=0.4)
            panel.plot([], [], color=colour, label=label)
        plots.reference(panel, 0)
        panel.set_title(f"{plots.TITLES[method]}: {held.sum()} of {len(held)} hold", size=10)
    plots.legend(figure, axes[0])
    figure.supxlabel("α", size=10)
    figure.supylabel("True coverage − (1 − α), in points", size=10)
    plots.save(figure, folder, "paper-simulation-coverage")

    figure, (panel,) = plots.panels(1, 1, 3.6)
    for method in plots.PLOTTED:
        plots.draw(panel, method, alphas, stack(runs, "width", method).mean(axis=0) / true_width)
    plots.reference(panel, 1)
    panel.set(xlabel="α", ylabel="Mean width ÷ true quantiles' width", ylim=(0.9, 1.2))
    plots.legend(figure, panel)
    plots.save(figure, folder, "paper-simulation-width")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--cache", type=Path, help="a file of finished runs, to resume from")
    parser.add_argument("--images", type=Path, help="a folder for the plots")
    options = parser.parse_args()
    runs = collect(options.runs, options.cache)
    alphas, truth = np.array(runs[0]["alphas"]), Truth(200)
    true_width = np.array([truth.width(alpha) for alpha in alphas])
    report(runs, alphas, true_width)
    if options.images:
        plot(runs, alphas, true_width, options.images)


if __name__ == "__main__":
    main()
