"""Time and peak memory on large inputs. Each case runs cold, in a process of its own."""

import multiprocessing
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import simconf_core as sc
from benchmarks.workloads import peak_megabytes, probability_table


def curve(rows: int, classes: int, score: str) -> Callable[[], object]:
    table = probability_table(2 * rows, classes)
    return lambda: sc.analyze(table, sc.Plan("label", predictions="auto", score=score)).curve()


def band(n: int, method: str) -> Callable[[], object]:
    return lambda: sc.make_band(n, method=method).upper


def auto(path: Path, target: str) -> Callable[[], object]:
    frame = sc.read_table(path).frame
    return lambda: sc.analyze(frame, sc.Plan(target)).curve()


def measure(make: Callable[..., Callable[[], object]], *arguments: Any) -> tuple[float, float]:
    work = make(*arguments)
    start = time.perf_counter()
    work()
    return time.perf_counter() - start, peak_megabytes()


def run(title: str, *case: Any) -> float:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        seconds, megabytes = pool.apply(measure, case)
    print(f"{title:48} {seconds:6.2f} s {megabytes:6,.0f} MB", flush=True)
    return seconds


def main() -> None:
    for n, method in ((10_000, "dw"), (1_000_000, "tight"), (1_000_000, "dw")):
        run(f"{method} band, n = {n:,}", band, n, method)
    for score in ("lac", "aps"):
        tenth = run(f"{score}, 100,000 + 100,000 rows, 10 classes", curve, 100_000, 10, score)
        whole = run(f"{score}, 1,000,000 + 1,000,000 rows, 10 classes", curve, 1_000_000, 10, score)
        print(f"  ten times the rows take {whole / tenth:.1f} times as long")
        run(f"{score}, 25,000 + 25,000 rows, 1000 classes", curve, 25_000, 1000, score)
    if folder := os.environ.get("SIMCONF_TEST_DATA"):
        for name, target in (
            ("airfoil_self_noise.dat", "column_6"),
            ("adult-test.csv", "column_15"),
        ):
            run(f"auto on {name}", auto, Path(folder) / name, target)


if __name__ == "__main__":
    main()
