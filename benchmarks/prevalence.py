"""Flags for rare positives and for another prevalence, and the warning about how often they fall.

Each class's scores are normal, so the true rates of every threshold are known.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr

import simconf_core as sc
from benchmarks import plots
from simconf_core.analysis import score_rows, state_of

SEEDS = 10
DRAWS = 400
ALL_CALIBRATE = (0, 1.0, 0)


def table(positive: np.ndarray, apart: float, random: np.random.Generator) -> pd.DataFrame:
    scores = random.normal(size=len(positive)) + apart * positive
    return pd.DataFrame({"p": expit(scores), "y": positive.astype(int)})


def flags(frame: pd.DataFrame, split: tuple[float, ...] | None = None) -> sc.Analysis:
    return sc.analyze(frame, sc.Plan("y", predictions={1: "p"}, goal="flag", split=split))


def with_truth(analysis: sc.Analysis, apart: float, share: float) -> pd.DataFrame:
    """The curve, with the true recall and precision."""
    guarantee = state_of(analysis).guarantee
    cuts = logit(guarantee.cutoffs(guarantee.stops)[0].clip(0, 1))
    recall = ndtr(apart - cuts)
    precision = share * recall / (share * recall + (1 - share) * ndtr(-cuts))
    return analysis.curve().assign(recall=recall, precision=precision)


def rare_lines() -> Iterator[list[object]]:
    """The most recall at a certified precision of 0.5, which is 0 where nothing certifies that."""
    for share in (0.0017, 0.0002):
        for split, part in ((None, "half"), (ALL_CALIBRATE, "all")):
            found = []
            for random in map(np.random.default_rng, range(SEEDS)):
                own = flags(table(random.random(284_807) < share, 4.5, random), split)
                curves = (with_truth(a, 4.5, share) for a in (own, own.choose(prevalence=share)))
                found.append(
                    [c["recall"].where(c["precision_lower"] >= 0.5, 0).max() for c in curves]
                )
            cells = (f"{own.mean():.3f} ({np.count_nonzero(own)})" for own in np.transpose(found))
            yield [f"{share:.2%}", part, *cells]


def rebalanced_lines() -> Iterator[list[object]]:
    """From 1,000 positives and 9,000 negatives, at a certified recall of 0.7."""
    randoms = map(np.random.default_rng, range(DRAWS))
    tables = (table(np.arange(10_000) < 1000, 2.5, random) for random in randoms)
    analyses = [flags(frame, ALL_CALIBRATE) for frame in tables]
    for share in (0.1, 0.01):
        curves = [with_truth(own.choose(prevalence=share), 2.5, share) for own in analyses]
        points = pd.concat(curve[curve["alpha"] == 0.3] for curve in curves).mean()
        held = sum(
            (
                (own["recall"] >= own["recall_lower"])
                & (own["precision"] >= own["precision_lower"])
            ).all()
            for own in curves
        )
        yield [share, f"{points['precision_lower']:.3f}", f"{points['precision']:.3f}", held]


def warning_lines() -> Iterator[list[object]]:
    """The table has 10% positives, and α is 0.3."""
    cases = ((None, 0.1), (0.01, 0.01), (None, 0.01), (0.01, 0.1))
    sizes = ((300, 5000), (2000, 200), (2000, 2000))
    warned = np.zeros((len(cases), len(sizes)), dtype=int)
    for random in map(np.random.default_rng, range(DRAWS)):
        for column, (rows, new_rows) in enumerate(sizes):
            analysis = flags(table(random.random(rows) < 0.1, 2.5, random), ALL_CALIBRATE)
            for line, (assumed, real) in enumerate(cases):
                new = table(random.random(new_rows) < real, 2.5, random)
                cautions = score_rows(analysis.choose(prevalence=assumed), new, [0.3])[1]
                warned[line, column] += any("flagged far" in own for own in cautions)
    for (assumed, real), counts in zip(cases, warned, strict=True):
        yield [assumed or "the table's", real, *counts]


def main() -> None:
    plots.print_table(
        ["Positives", "Rows that calibrate", "True recall (seeds that certify)", "With prevalence"],
        rare_lines(),
    )
    plots.print_table(
        ["Prevalence", "Certified precision", "True precision", f"Held at every α, of {DRAWS}"],
        rebalanced_lines(),
    )
    plots.print_table(
        ["Assumed", "Real", "300 calibrate, 5,000 new", "2,000 and 200", "2,000 and 2,000"],
        warning_lines(),
    )


if __name__ == "__main__":
    main()
