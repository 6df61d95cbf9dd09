"""simconf's own quantile forest beside the quantile-forest package's, on the same trees."""

import multiprocessing
import os
import time

import numpy as np
import pandas as pd
from numpy._core._multiarray_umath import __cpu_dispatch__
from sklearn.datasets import make_friedman1
from threadpoolctl import threadpool_limits

from benchmarks import plots
from simconf_core.models.predictors.base import Rows
from simconf_core.models.predictors.forests import Growth
from simconf_core.models.predictors.quantile_forest import QuantileForest

FITS = {"forest": QuantileForest.fit, "quantile_forest": QuantileForest.from_package}


def run(model: str) -> tuple[float, np.ndarray]:
    """The processor time of a fit to 5,000 rows, and the 5% and 95% quantiles of 1,000 others."""
    inputs, target = make_friedman1(6000, 5, noise=1, random_state=0)
    inputs, target = inputs.round(3), target.round(1)
    rows, growth = Rows(pd.DataFrame(inputs), inputs), Growth("forest", 20, 100, 0)
    with threadpool_limits(1):
        FITS[model](growth, rows.take(np.arange(50)), target[:50])  # It loads the libraries.
        start = time.process_time()
        forest = FITS[model](growth, rows.take(np.arange(5000)), target[:5000])
        seconds = time.process_time() - start
    return seconds, forest.quantiles(rows.take(np.arange(5000, 6000)), np.array([0.05, 0.95]))


def main() -> None:
    usual = list(map(run, FITS))
    os.environ["NPY_DISABLE_CPU_FEATURES"] = " ".join(__cpu_dispatch__)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        plain = pool.map(run, FITS)
    plots.print_table(
        ["Model", "Processor seconds to fit", "Quantiles that change without vector instructions"],
        (
            [f"`{model}`", f"{seconds:.2f}", f"{np.mean(one != other):.0%}"]
            for model, (seconds, one), (_, other) in zip(FITS, usual, plain, strict=True)
        ),
    )


if __name__ == "__main__":
    main()
