"""`auto` on the tables of `set_size`, as ratios to another checkout: time, predicting and size."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks import earlier, plots, public_data
from benchmarks.set_size import CASES, DELTA

NEW_ROWS = 200_000
TIMES = ["cpu", "seconds", "predict_cpu", "predict_seconds"]


def means(name: str, checkouts: list[Path], first_seed: int) -> pd.DataFrame:
    """A row for each checkout. They take turns table by table, so both meet a like load."""
    case = CASES[name]
    frame = public_data.read(case.file, missing=case.missing)
    fields = {field: getattr(case.plan, field) for field in ("target", "task", "split")}
    plans = [fields | {"seed": first_seed + at, "delta": DELTA} for at in range(case.seeds)]
    return pd.DataFrame(earlier.analyses(own, frame, plans, NEW_ROWS).mean() for own in checkouts)


def rows(names: list[str], against: Path, first_seed: int) -> Iterator[list[object]]:
    def cells(found: pd.DataFrame) -> list[str]:
        own, ratios = found.iloc[0], found.iloc[0] / found.iloc[1]
        return [f"{own['cpu']:.1f}", *(f"{ratios[time]:.2f}" for time in TIMES)]

    tables = []
    for name in names:
        tables.append(found := means(name, [Path(__file__).parents[1], against], first_seed))
        yield [name, *cells(found), f"{found['size'][0] / found['size'][1]:.3f}"]
    yield ["In sum", *cells(pd.concat(tables).groupby(level=0).sum()), ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("against", type=Path, help="the other checkout")
    parser.add_argument("--tables", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    header = ["Table", "CPU seconds", "Analysing: CPU", "Wall", "Predicting: CPU", "Wall", "Size"]
    plots.print_table(header, rows(options.tables, options.against, options.first_seed))


if __name__ == "__main__":
    main()
