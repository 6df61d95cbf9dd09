"""Forecast the tourism series month by month, beside rolling split conformal."""

import argparse
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import simconf_core as sc
from benchmarks import plots, public_data

ALPHAS = (0.05, 0.1, 0.2)
FIRST_ORIGIN, HORIZONS = 60, 12
PLAN = sc.Plan("y", predictions="HW", time="ds", origin="cutoff", series="unique_id")


def interval_scores(ends: np.ndarray, truth: np.ndarray, alpha: float) -> np.ndarray:
    """The width, plus 2/α times the distance by which the truth falls outside."""
    lower, upper = ends.T
    return upper - lower + 2 / alpha * ((lower - truth).clip(0) + (truth - upper).clip(0))


def tracked(table: pd.DataFrame, origins: np.ndarray) -> Iterator[np.ndarray]:
    """Each origin's intervals, as row × (lower, upper) × α, from the truths known by then."""
    analysis = sc.analyze(table[table["ds"] <= origins[0]], PLAN)
    for number, origin in enumerate(origins):
        if number:
            analysis = analysis.update(table[table["ds"] == origin])
        rows = table[table["cutoff"] == origin].drop(columns="y")
        yield np.dstack([analysis.predict(rows, alpha)[["lower", "upper"]] for alpha in ALPHAS])


def rolling_split(table: pd.DataFrame, origins: np.ndarray, window: int) -> Iterator[np.ndarray]:
    """From the last known errors of each series and horizon. Too few give the largest."""
    pairs = ["unique_id", "horizon"]
    for origin in origins:
        known = table[table["ds"] <= origin].groupby(pairs).tail(window)
        errors = (known["y"] - known["HW"]).abs().groupby([known[name] for name in pairs])
        sorted_errors = {pair: np.sort(own) for pair, own in errors}
        rows = table[table["cutoff"] == origin]
        radii = np.array(
            [_radii(sorted_errors[pair]) for pair in rows[pairs].itertuples(index=False)]
        )
        yield rows["HW"].to_numpy()[:, None, None] + np.stack([-radii, radii], axis=1)


def _radii(errors: np.ndarray) -> np.ndarray:
    ranks = np.ceil((len(errors) + 1) * (1 - np.array(ALPHAS)) - 1e-9).astype(int)
    return errors[ranks.clip(max=len(errors)) - 1]


def measure(table: pd.DataFrame) -> None:
    table = table.sort_values(["cutoff", "unique_id", "ds"], ignore_index=True)
    table["horizon"] = table.groupby(["cutoff", "unique_id"]).cumcount() + 1
    origins = table["cutoff"].unique()[FIRST_ORIGIN:-HORIZONS]
    judged, known = table[table["cutoff"].isin(origins)], table[table["ds"] <= origins[0]]
    usual = (known["y"] - known["HW"]).abs().groupby(known["unique_id"]).mean()
    truth, units = judged["y"].to_numpy(), judged["unique_id"].map(usual).to_numpy(dtype=float)
    methods = {
        "simconf": tracked(table.drop(columns="horizon"), origins),
        "Split conformal, last 24": rolling_split(table, origins, 24),
        "Split conformal, last 60": rolling_split(table, origins, 60),
    }
    lines = []
    for name, issued in methods.items():
        for alpha, ends in zip(
            ALPHAS, np.concatenate(list(issued)).transpose(2, 0, 1), strict=True
        ):
            held = pd.Series((ends[:, 0] <= truth) & (truth <= ends[:, 1]), judged.index)
            by_horizon, by_series = (
                held.groupby(judged[by]).mean() for by in ("horizon", "unique_id")
            )
            score = (interval_scores(ends, truth, alpha) / units).mean()
            spread = f"{by_horizon.min():.3f} to {by_horizon.max():.3f}"
            figures = [f"{held.mean():.3f}", spread, f"{by_series.min():.3f}", f"{score:.2f}"]
            lines.append([str(alpha), name, *figures])
    header = ["α", "Method", "Coverage", "By horizon", "Worst series", "Interval score"]
    plots.print_table(header, sorted(lines, key=lambda line: line[0]))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore")
    measure(public_data.read("tourism_backtest.parquet"))


if __name__ == "__main__":
    main()
