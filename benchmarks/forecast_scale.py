"""Time and memory for many series, and whether a long past slows a prediction or an update."""

import argparse
import resource
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import simconf_core as sc
from benchmarks import plots

PLAN = sc.Plan("y", predictions="forecast", time="ds", origin="cutoff", series="unique_id")


def backtest(series: int, horizons: int, origins: int) -> pd.DataFrame:
    """Random walks of very different sizes, each forecast by its last value."""
    random = np.random.default_rng(0)
    walks = 50 + random.normal(size=(origins + horizons, series)).cumsum(axis=0)
    values = walks * np.exp(random.normal(3, 2, series))
    origin, ahead, own = np.indices((origins, horizons, series)).reshape(3, -1)
    days, names = pd.date_range("2020-01-01", periods=len(values)), np.arange(series).astype(str)
    return pd.DataFrame(
        {
            "unique_id": pd.array(np.char.add("item ", names), dtype="str")[own],
            "cutoff": days[origin],
            "ds": days[origin + ahead + 1],
            "y": values[origin + ahead + 1, own],
            "forecast": values[origin, own],
        }
    )


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def measure(series: int, horizons: int, origins: int, updates: int, path: Path) -> None:
    table = backtest(series, horizons, origins + horizons + updates + 1)
    days = table["cutoff"].unique()[origins + horizons - 1 :]
    past = table[table["cutoff"] < table["cutoff"].unique()[origins]]

    def analysed() -> sc.Analysis:
        analysis = sc.analyze(past, PLAN)
        analysis.certificate(0.1)
        return analysis

    analysis, whole = timed(analysed)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{len(past):,} rows: analysed, with the certificate, in {whole:.1f} s and {peak:.2f} GB")
    lines = []
    for number, day in enumerate(days[: updates + 1]):
        truths = table[table["ds"] == day + pd.Timedelta("1D")]
        if number in (0, updates):
            analysis.save(path)
            rows = table[table["cutoff"] == day].drop(columns="y")
            jobs = (
                lambda rows=rows: sc.load(path).predict(rows, 0.1),
                lambda truths=truths: sc.load(path).update(truths).save(path.with_name("next")),
            )
            seconds = [min(timed(job)[1] for _ in range(3)) for job in jobs]
            lines.append([str(number), *(f"{own:.2f} s ({own / whole:.3f})" for own in seconds)])
        analysis = analysis.update(truths)
    header = ["Updates so far", "Load and predict (of analysing)", "Load, update and save"]
    plots.print_table(header, lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, usual in {"series": 1000, "horizons": 12, "origins": 100, "updates": 50}.items():
        parser.add_argument(f"--{name}", type=int, default=usual)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        measure(**vars(parser.parse_args()), path=Path(folder, "forecasts.simconf"))


if __name__ == "__main__":
    main()
