"""Analyse with another checkout of simconf, such as the last release, in a process of its own."""

import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd

_SCRIPT = """
import pickle, sys, time
import sklearn.ensemble
import simconf_core as sc

frame, plans = pickle.load(sys.stdin.buffer)
results = []
for plan in plans:
    start = time.perf_counter()
    analysis = sc.analyze(frame, sc.Plan(**plan))
    seconds = time.perf_counter() - start
    results.append({"seconds": seconds, "size": float(analysis.certificate(0.1)["mean_size"])})
pickle.dump(results, sys.stdout.buffer)
"""


def analyses(checkout: Path, frame: pd.DataFrame, plans: list[dict[str, Any]]) -> pd.DataFrame:
    """For each plan, the seconds that it took and the mean size at α = 0.1."""
    done = subprocess.run(
        [sys.executable, "-c", _SCRIPT],
        cwd=checkout,
        input=pickle.dumps((frame, plans)),
        stdout=subprocess.PIPE,
        check=True,
    )
    return pd.DataFrame(pickle.loads(done.stdout))
