"""Check a guarantee by simulation: draw many calibration sets from a population of scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.bands.alphas import AlphaRange, alpha_stops
from simconf_core.bands.band import stop_ranks
from simconf_core.bands.baselines import baseline_ranks
from simconf_core.bands.catalog import make_band

DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Outcome:
    """One method's results. `margins` is true coverage − (1 − α), for each draw and each stop."""

    margins: Floats
    # The share of draws in which coverage holds at every α.
    holds: float
    # The share in which it falls short at the α that looked best on test rows.
    picked_falls_short: float

    @property
    def standard_error(self) -> float:
        return float(np.sqrt(self.holds * (1 - self.holds) / len(self.margins)))


def compare_methods(
    population: Floats, n: int, delta: float, alpha_range: AlphaRange, bands: Sequence[str]
) -> tuple[Floats, dict[str, Outcome]]:
    """The stops, and how split conformal, the one-α PAC bound and the bands fare over them."""
    alphas = alpha_stops(alpha_range)
    ranks = baseline_ranks(n, alphas, delta)
    del ranks["pac-hoeffding"]
    ranks |= {name: stop_ranks(make_band(n, delta, name, alpha_range)) for name in bands}
    return alphas, resample(population, n, alphas, ranks)


def common_span(outcomes: Iterable[Outcome]) -> tuple[float, float]:
    """One range of margins for all charts. Shortfalls set it, as ties can give huge excesses."""
    margins = np.array([outcome.margins[:100] for outcome in outcomes])
    low = min(float(margins.min()), -0.002)
    return 1.05 * low, min(max(float(margins.max()), -low), -3 * low)


def resample(
    population: Floats, n: int, alphas: Floats, ranks: dict[str, Ints], seed: int = 0
) -> dict[str, Outcome]:
    """Run each method, given by its ranks among n scores, on the same draws."""
    random, ordered = np.random.default_rng(seed), np.sort(population)
    cdf = np.searchsorted(ordered, ordered, side="right") / len(ordered)
    needed = np.unique(np.concatenate([*ranks.values(), [n + 1]]))
    # Sums of gamma spacings give just the order statistics that are needed, whatever n is.
    sums = random.gamma(np.diff(needed, prepend=0), size=(DRAWS, len(needed))).cumsum(axis=1)
    drawn = np.minimum((sums / sums[:, -1:] * len(ordered)).astype(int), len(ordered) - 1)
    outcomes = {}
    for method, method_ranks in ranks.items():
        coverage = cdf[drawn[:, np.searchsorted(needed, method_ranks)]]
        margins = np.round(coverage - (1 - alphas), 12)
        picked = _best_looking_stop(coverage, n, alphas, random)
        short = margins[np.arange(DRAWS), picked] < 0
        outcomes[method] = Outcome(
            margins, float((margins >= 0).all(axis=1).mean()), float(short.mean())
        )
    return outcomes


def _best_looking_stop(
    coverage: Floats, n: int, alphas: Floats, random: np.random.Generator
) -> Ints:
    """For each draw, the stop that an analyst might pick after seeing n fresh test rows.

    It is the one whose test coverage exceeds 1 − α by the fewest standard errors.
    """
    shares = -np.diff(coverage, prepend=1, append=0, axis=1)
    miss_rates = random.multinomial(n, np.maximum(shares, 0))[:, :-1].cumsum(axis=1) / n
    return ((alphas - miss_rates) / np.sqrt(alphas * (1 - alphas))).argmin(axis=1)
