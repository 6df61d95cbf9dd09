"""`read_table` and `read_batches` on clean CSV files, beside `pandas.read_csv`."""

import tempfile
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import simconf_core as sc
from simconf_core.tables import read_batches

REPEATS = 5


def floats(rows: int) -> pd.DataFrame:
    return pd.DataFrame(np.random.default_rng(0).normal(size=(rows, 20))).add_prefix("x")


def mixed(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    start = np.datetime64("2020-01-01")
    return pd.DataFrame(
        {
            "id": np.arange(rows),
            "customer": [f"C{number:07}" for number in random.integers(10**7, size=rows)],
            "region": random.choice(["north", "south", "east", "west"], rows),
            "day": start + random.integers(1500, size=rows),
            "seen": start + random.integers(10**8, size=rows).astype("timedelta64[s]"),
            "items": random.poisson(4, rows),
            "price": random.lognormal(3, 1, rows).round(2),
            "share": np.where(random.random(rows) < 0.05, np.nan, random.random(rows).round(4)),
            "member": random.random(rows) < 0.3,
        }
    )


def quoted(rows: int) -> pd.DataFrame:
    frame = mixed(rows)
    return frame.assign(region=frame["region"] + ", inland")


SHAPES: dict[str, Callable[[int], pd.DataFrame]] = {
    "20 floats": floats,
    "20 floats of 3 decimals": lambda rows: floats(rows).round(3),
    "20 whole numbers": lambda rows: (floats(rows) * 100).astype(int),
    "text, numbers and dates": mixed,
    "the same, with quotes": quoted,
}
READERS: dict[str, Callable[[Path], object]] = {
    "pandas": pd.read_csv,
    "read_table": sc.read_table,
    "read_batches": lambda path: deque(read_batches(path), maxlen=0),
}


def clocks() -> np.ndarray:
    return np.array([time.perf_counter(), time.process_time()])


def main() -> None:
    print(f"The best of {REPEATS} runs. Ratios to pandas are of elapsed and of processor time.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "clean.csv"
        for rows in (50_000, 500_000):
            for shape, make in SHAPES.items():
                make(rows).to_csv(path, index=False)
                best = {name: np.full(2, np.inf) for name in READERS}
                for _ in range(REPEATS):  # In turns, so that a busy spell falls on all of them.
                    for name, read in READERS.items():
                        start = clocks()
                        read(path)
                        best[name] = np.minimum(best[name], clocks() - start)
                peer = best.pop("pandas")
                print(f"{rows:>7,} × {shape:24} pandas {peer[0]:5.3f} s", end="")
                for name, own in best.items():
                    elapsed, processor = own / peer
                    print(f"  {name} {own[0]:4.2f} s ({elapsed:.1f}×, {processor:.1f}×)", end="")
                print(flush=True)


if __name__ == "__main__":
    main()
