"""What the list of choices costs in set size and in time, and how often it holds."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import simconf_core as sc
from benchmarks import plots, public_data
from simconf_core.analysis import state_of
from simconf_core.guarantees.choice_resampling import holding_shares
from simconf_core.views.figures import all_figures

SEEDS = 10
ROWS = 100_000
REPEATS = 5
CHOICES = {
    "Sets on average": {"by": None},
    "Sets for each class": {"by": "Churn"},
    "Sets for each Contract": {"by": "Contract"},
}
SWITCHES = (
    {"by": "Churn"},
    {"by": "Contract"},
    {"by": "tenure"},
    {"by": sc.PREDICTION},
    {"goal": "answer"},
    {"goal": "flag", "positive": "Yes"},
)


def size_lines(telco: pd.DataFrame) -> Iterator[list[object]]:
    """Beside a plan of its own with the same model, score and split, at α = 0.1."""
    ratios = []
    for seed in range(SEEDS):
        free = sc.analyze(telco, sc.Plan("Churn", seed=seed, free_choices=True))
        chosen = [free.choose(**own) for own in CHOICES.values()]
        plans = (replace(own.plan, free_choices=False) for own in chosen)
        alone = [sc.analyze(telco, plan) for plan in plans]
        sizes = [[own.certificate(0.1)["mean_size"] for own in each] for each in (chosen, alone)]
        ratios.append(np.divide(*sizes))
    for name, own in zip(CHOICES, np.transpose(ratios), strict=True):
        yield [name, f"{own.mean():.3f}", f"{own.max():.3f}"]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def with_figures(analysis: sc.Analysis, **asked: object) -> None:
    """All that Explore needs after a switch."""
    state = state_of(analysis.choose(**asked))
    all_figures(state, state.guarantee.stops, "")


def time_lines(name: str, frame: pd.DataFrame, plan: sc.Plan) -> Iterator[list[object]]:
    plans = (plan, replace(plan, free_choices=True))
    times = [
        [seconds(lambda own=own: sc.analyze(frame, own)) for own in plans] for _ in range(REPEATS)
    ]
    plain, listed = np.median(times, axis=0)
    yield [name, "`analyze`, with the list", f"{listed:.2f}", f"{listed / plain:.2f}"]
    analysis = sc.analyze(frame, plans[1])
    with_figures(analysis)
    for asked in SWITCHES:
        took = seconds(lambda asked=asked: with_figures(analysis, **asked))
        yield [name, ", ".join(f"`{k}={v!r}`" for k, v in asked.items()), f"{took:.2f}", ""]


def main() -> None:
    telco = public_data.read("Telco-Customer-Churn.csv")
    large = telco.drop(columns="customerID").sample(ROWS, replace=True, random_state=0)
    large = large.reset_index(drop=True)
    risk = np.where(large["Churn"] == "Yes", 0.7, -1.2) + np.random.default_rng(0).normal(size=ROWS)
    scored = large.assign(risk=1 / (1 + np.exp(-risk)))
    plots.print_table(
        ["Model", "Step", "Seconds", "Ratio to no list"],
        [
            *time_lines("Trained", large, sc.Plan("Churn", model="linear", score="lac")),
            *time_lines("Supplied", scored, sc.Plan("Churn", predictions={"Yes": "risk"})),
        ],
    )
    plots.print_table(["δ shared", "All of δ each"], [holding_shares(1000, 3, 0.05)])
    plots.print_table(["Choice", "Mean ratio", "Largest"], size_lines(telco))


if __name__ == "__main__":
    main()
