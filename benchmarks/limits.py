"""How much nearer an upper limit is than the upper end of the interval at the same α."""

import argparse
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import simconf_core as sc
from benchmarks import plots, public_data

ALPHA = 0.1
FORECASTS = sc.Plan("y", predictions="HW", time="ds", origin="cutoff", series="unique_id")
CASES = {
    "Airfoil": ("airfoil_self_noise.dat", sc.Plan("column_6")),
    "Concrete": ("Concrete_Data.xls", sc.Plan("Concrete compressive strength(MPa, megapascals)")),
    "Insurance": ("insurance.csv", sc.Plan("charges")),
    "House prices, supplied": (
        "mljar_house_price_oof_predictions.csv",
        sc.Plan("target", predictions="prediction"),
    ),
    "Tourism forecasts": ("tourism_backtest.parquet", FORECASTS),
}


def upper_end(frame: pd.DataFrame, plan: sc.Plan) -> tuple[float, float]:
    """Its mean distance above the true values, and the share of test rows that it holds.

    The two plans may choose different models, so their predictions are no common measure.
    """
    analysis = sc.analyze(frame, plan)
    room = analysis.review(ALPHA)["upper"] - analysis.rows("test")[plan.target]
    return room.mean(), (room >= 0).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds = parser.parse_args().seeds
    warnings.simplefilter("ignore")
    lines = []
    for name, (file, plan) in CASES.items():
        frame, own = public_data.read(file), range(1 if plan.time else seeds)
        (end, end_held), (limit, held) = (
            np.mean([upper_end(frame, replace(plan, side=side, seed=seed)) for seed in own], axis=0)
            for side in ("both", "upper")
        )
        ends = [f"{end:,.5g} ({end_held:.1%})", f"{limit:,.5g} ({held:.1%})"]
        lines.append([name, *ends, f"{1 - limit / end:.0%}"])
    plots.print_table(["Data", "Upper end", "Upper limit", "Nearer by"], lines)


if __name__ == "__main__":
    main()
