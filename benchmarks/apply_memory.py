"""`simconf apply` on 1 and 10 million rows of 10 classes. Memory must not grow with the file."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow as pa

import simconf_core as sc
from benchmarks.workloads import probability_table
from simconf_core.export.writers import write_tables

STEP = 250_000
# A child starts with its parent's peak on record, so the command reports its own.
COMMAND = """
import re, sys
from simconf_core.cli import main
assert main(sys.argv[1:]) == 0
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6)
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        saved = Path(name) / "rule.simconf"
        plan = sc.Plan("label", predictions="auto")
        sc.analyze(probability_table(20_000, 10), plan).save(saved, alpha=0.1)
        for ending in ("parquet", "csv"):
            source, out = Path(name) / f"new.{ending}", Path(name) / f"sets.{ending}"
            for rows in (1_000_000, 10_000_000):
                parts = (probability_table(STEP, 10, seed) for seed in range(1, rows // STEP + 1))
                with source.open("wb") as file:
                    write_tables(map(pa.Table.from_pandas, parts), file, ending)
                start = time.perf_counter()
                command = [sys.executable, "-c", COMMAND, "apply", saved, source, "--out", out]
                printed = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)
                assert f"{rows:,} rows" in printed
                print(
                    f"{ending:8} {rows:>10,} rows ({source.stat().st_size / 1e6:5,.0f} MB): "
                    f"{time.perf_counter() - start:5.1f} s, peak {float(printed.split()[-1]):,.0f} "
                    "MB",
                    flush=True,
                )
            source.unlink()
            out.unlink()


if __name__ == "__main__":
    main()
