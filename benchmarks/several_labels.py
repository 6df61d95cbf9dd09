"""Sets for a recall of 90% on Jamendo's tags, beside those of MAPIE's RCPS for that one level."""

import numpy as np
import pandas as pd
from mapie.risk_control import MultiLabelClassificationController
from sklearn.metrics import recall_score

import simconf_core as sc
from benchmarks import plots, public_data

ALPHA, DELTA, CALIBRATION_ROWS, SEEDS = 0.1, 0.05, 2000, 10
# MAPIE takes both its thresholds and its risks from this grid, so it is dense where each lies.
FINE_GRID = np.unique(
    [*np.linspace(0, 0.99, 34), *np.arange(0.004, 0.009, 0.00005), *np.arange(0.09, 0.1, 0.0005)]
)


def compare(frame: pd.DataFrame, seed: int) -> dict[str, tuple[float, float]]:
    """Each method's mean size and recall, with the same calibration rows and test rows."""
    labels, columns = (list(frame.filter(like=word)) for word in ("label", "prob"))
    split = (0, CALIBRATION_ROWS, len(frame) - CALIBRATION_ROWS)
    sets = {}
    for goal, title in (("coverage", "simconf, every label"), ("recall", "simconf, recall")):
        plan = sc.Plan(labels, predictions=columns, goal=goal, split=split, seed=seed, delta=DELTA)
        analysis = sc.analyze(frame, plan)
        seen, test = analysis.rows("calibration"), analysis.rows("test")
        found = analysis.predict(test, ALPHA)["prediction_set"]
        sets[title] = np.array([np.isin(labels, own) for own in found])
    # MAPIE's bound bets on the rows in their order, and the file's order is not random.
    seen = seen.sample(frac=1, random_state=seed)
    for title, grid in (("its own grid", {}), ("a fine grid", {"predict_params": FINE_GRID})):
        peer = MultiLabelClassificationController(
            np.asarray, "recall", "rcps", 1 - ALPHA, 1 - DELTA, "wsr", **grid
        )
        peer.calibrate(seen[columns].to_numpy(), seen[labels].to_numpy(dtype=int))
        sets[f"MAPIE, {title}"] = peer.predict(test[columns].to_numpy())[:, :, 0]
    truth = test[labels].to_numpy(dtype=int)
    return {
        title: (own.sum(axis=1).mean(), recall_score(truth, own, average="samples"))
        for title, own in sets.items()
    }


def main() -> None:
    labels = public_data.path("jamendo_labels.npy")
    frame = public_data.read("jamendo_probabilities.npy", labels=labels)
    runs = [compare(frame, seed) for seed in range(SEEDS)]
    peer = np.array([run["MAPIE, a fine grid"][0] for run in runs])
    lines = []
    for title in runs[0]:
        sizes, recalls = np.array([run[title] for run in runs]).T
        ratios = sizes / peer
        ratio = f"{sizes.mean() / peer.mean():.3f} ({ratios.min():.2f}–{ratios.max():.2f})"
        lines.append([title, f"{sizes.mean():.1f}", f"{recalls.mean():.3f}", ratio])
    plots.print_table(["Method", "Labels in a set", "Test recall", "Size ratio (range)"], lines)


if __name__ == "__main__":
    main()
