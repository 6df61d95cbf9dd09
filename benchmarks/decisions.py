"""Recall at a certified precision beside MAPIE's, and the share of CIFAR-10 that is answered."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from mapie.risk_control import BinaryClassificationController

import simconf_core as sc
from benchmarks import plots, public_data

DELTAS = (0.05, 0.1)
PRECISIONS = (0.6, 0.8, 0.9)
ACCURACIES = (0.95, 0.98, 0.99)
SEEDS = 10


def mapie_flags(frame: pd.DataFrame, precision: float, delta: float) -> np.ndarray:
    shares = np.column_stack([1 - frame["prediction"], frame["prediction"]])
    peer = BinaryClassificationController(np.asarray, "precision", precision, 1 - delta)
    return peer.calibrate(shares, frame["target"].to_numpy(dtype=int)).predict(shares) == 1


def flag_lines(frame: pd.DataFrame, delta: float) -> Iterator[list[object]]:
    """Both recalls are the share of the file's positives that are flagged."""
    plan = sc.Plan("target", predictions="prediction", goal="flag", split=(0, 1, 0), delta=delta)
    analysis, positive = sc.analyze(frame, plan), frame["target"].to_numpy() == 1
    curve = analysis.curve()
    for precision in PRECISIONS:
        point = curve[curve["precision_lower"] >= precision].iloc[0]
        own = analysis.predict(frame, point["alpha"])["flagged"][positive].mean()
        peer = mapie_flags(frame, precision, delta)[positive].mean()
        figures = (point["recall_lower"], own, peer, own / peer)
        yield [delta, precision, *(f"{figure:.3f}" for figure in figures)]


def answer_lines(frame: pd.DataFrame) -> Iterator[list[object]]:
    plans = (
        sc.Plan(frame.columns[-1], predictions="auto", goal="answer", seed=seed)
        for seed in range(SEEDS)
    )
    analyses = [sc.analyze(frame, plan) for plan in plans]
    for accuracy in ACCURACIES:
        facts = pd.DataFrame(analysis.certificate(round(1 - accuracy, 3)) for analysis in analyses)
        shares = facts["answered"]
        answered = f"{shares.mean():.3f} ({shares.min():.2f}–{shares.max():.2f})"
        yield [accuracy, facts["n"][0], answered, f"{facts['test_accuracy'].mean():.3f}"]


def main() -> None:
    income = public_data.read("mljar_income_binary_predictions.csv")
    plots.print_table(
        ["δ", "Certified precision", "Certified recall", "Recall", "MAPIE's", "Ratio"],
        (line for delta in DELTAS for line in flag_lines(income, delta)),
    )
    plots.print_table(
        ["Certified accuracy", "Calibration rows", "Answered (range)", "Test accuracy"],
        answer_lines(public_data.cifar()),
    )


if __name__ == "__main__":
    main()
