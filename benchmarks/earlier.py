"""Analyse with another checkout of simconf, such as the last release, in a process of its own."""

import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd

_SCRIPT = """
import pickle, sys, time, warnings
import sklearn.ensemble
import simconf_core as sc

def timed(work, *arguments):
    wall, cpu = time.perf_counter(), time.process_time()
    return work(*arguments), time.perf_counter() - wall, time.process_time() - cpu

warnings.simplefilter("ignore")
frame, plans, new_rows = pickle.load(sys.stdin.buffer)
results = []
for plan in plans:
    analysis, wall, cpu = timed(sc.analyze, frame, sc.Plan(**plan))
    size = float(analysis.certificate(0.1)["mean_size"])
    results.append({"seconds": wall, "cpu": cpu, "size": size})
    if new_rows:
        rows = frame.sample(new_rows, replace=True, random_state=0).reset_index(drop=True)
        _, wall, cpu = timed(analysis.predict, rows, 0.1)
        results[-1] |= {"predict_seconds": wall, "predict_cpu": cpu}
        new_rows = 0
pickle.dump(results, sys.stdout.buffer)
"""


def analyses(
    checkout: Path, frame: pd.DataFrame, plans: list[dict[str, Any]], new_rows: int = 0
) -> pd.DataFrame:
    """For each plan, the wall and CPU seconds that it took and the mean size at α = 0.1.

    The first plan's analysis also predicts so many `new_rows`, drawn from the table's.
    """
    done = subprocess.run(
        [sys.executable, "-c", _SCRIPT],
        cwd=checkout,
        input=pickle.dumps((frame, plans, new_rows)),
        stdout=subprocess.PIPE,
        check=True,
    )
    return pd.DataFrame(pickle.loads(done.stdout))
