"""Put all series, horizons and times on one scale, so that one threshold suits them all.

A row's scale is (its series' running scale) × (its horizon's factor) × |forecast| ** power.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints, members
from simconf_core.guarantees.tracking.rows import Rows

# An error counts as at most this many times the scale, so that one typo moves it little.
LARGEST_ERROR = 5.0
# A scale stays above this share of its series' usual error, through any run of exact forecasts.
LEAST_SCALE = 0.01
POWERS = (0.0, 0.5, 1.0)
# In updates. The first of each list is kept unless another is clearly better on the history.
HALF_LIVES = (12.0, 1.5, 3.0, 6.0, 24.0, 48.0)
CLEARLY_BETTER = 0.01
FEWEST_BATCHES_TO_CHOOSE = 8
FEWEST_ROWS_OF_A_SERIES = 3


class Running(NamedTuple):
    """For each series: its scale, which is NaN while it is new, and the rows that it has had."""

    scales: Floats
    rows: Floats

    def widened(self, series: int) -> "Running":
        if series <= len(self.rows):
            return self
        more = (0, series - len(self.rows))
        return Running(np.pad(self.scales, more, constant_values=np.nan), np.pad(self.rows, more))


@dataclass(frozen=True, eq=False)
class Scaling:
    power: float
    half_life: float
    factors: Floats
    # For each series, with a last entry for later ones: a forecast counts as at least this large,
    # and its usual error, which is NaN if the history did not show it.
    least_levels: Floats
    usual_errors: Floats
    # A new series starts at exp(intercept) × level ** slope, as the others' scales suggest.
    intercept: float
    slope: float
    # The usual number of one series' rows in one update.
    rows_a_step: float

    def of_rows(self, scales: Floats, rows: Rows) -> Floats:
        """`scales` has each row's running scale."""
        levels = self._levels(rows)
        return np.where(np.isnan(scales), self._guess(levels), scales) * self._units(rows, levels)

    def learnt(self, running: Running, rows: Rows) -> Running:
        """After one batch."""
        running = running.widened(int(rows.series.max()) + 1)
        levels, now = self._levels(rows), running.scales[rows.series]
        guess, usual = self._guess(levels), self.usual_errors.take(rows.series, mode="clip")
        now, usual = np.where(np.isnan(now), guess, now), np.where(np.isnan(usual), guess, usual)
        largest = LARGEST_ERROR * np.maximum(now, usual)
        errors = np.clip(rows.errors / self._units(rows, levels), LEAST_SCALE * usual, largest)
        counts = np.bincount(rows.series, minlength=len(running.rows))
        own = counts[rows.series]
        # A short past is averaged evenly, so a new series soon forgets its guess.
        gain = np.maximum(
            1 - 0.5 ** (own / self.rows_a_step / self.half_life),
            own / (running.rows[rows.series] + own + 1),
        )
        means = np.bincount(rows.series, (now + gain * (errors - now)) / own, len(counts))
        return Running(np.where(counts > 0, means, running.scales), running.rows + counts)

    def _levels(self, rows: Rows) -> Floats:
        return np.fmax(np.abs(rows.forecasts), self.least_levels.take(rows.series, mode="clip"))

    def _units(self, rows: Rows, levels: Floats) -> Floats:
        return self.factors[rows.horizons] * levels**self.power

    def _guess(self, levels: Floats) -> Floats:
        return np.exp(self.intercept + self.slope * np.log(levels))


class Fitted(NamedTuple):
    scaling: Scaling
    running: Running
    # The later rows of the history, and the scale that each would have been issued with.
    later: Ints
    scales: Floats
    loss: float


def fit_scaling(
    rows: Rows, batches: Ints, series: int, horizons: tuple[int, ...], by_level: bool
) -> Fitted:
    """The first third of the history sets the scales off, and the rest judges the choices."""
    numbers = np.unique(batches)
    is_early = batches <= numbers[(len(numbers) - 1) // 3]
    can_choose = len(numbers) >= FEWEST_BATCHES_TO_CHOOSE
    rows_a_step = float(np.median(np.unique(batches * series + rows.series, return_counts=True)[1]))
    least_levels = _least_levels(rows, series)

    def fitted(scaling: Scaling) -> Fitted:
        return _followed(scaling, rows, batches, is_early, series)

    def with_power(power: float) -> Scaling:
        unknown, flat = np.full(series + 1, np.nan), np.ones(len(horizons))
        plain = Scaling(power, HALF_LIVES[0], flat, least_levels, unknown, 0.0, 0.0, rows_a_step)
        return _settled(plain, rows, series, horizons)

    best = _clearly_best([fitted(with_power(power)) for power in POWERS[: None if by_level else 1]])
    # One series' errors at one time are alike over the horizons, so they count as one.
    independent = max(rows_a_step / len(horizons), 1)
    others = [own for own in HALF_LIVES[1:] if can_choose and own * independent >= 6]
    return _clearly_best([best, *(fitted(replace(best.scaling, half_life=h)) for h in others)])


def _clearly_best(tried: list[Fitted]) -> Fitted:
    best = min(tried, key=lambda own: own.loss)
    return best if best.loss < tried[0].loss - CLEARLY_BETTER else tried[0]


def _medians(values: Floats, series: Ints, count: int) -> Floats:
    """Of each series' values above 0, or NaN. One more entry stands for later series."""
    positive = pd.Series(np.where(values > 0, values, np.nan))
    return positive.groupby(series).median().reindex(range(count + 1)).to_numpy()


def _least_levels(rows: Rows, series: int) -> Floats:
    """A forecast under the usual error, or of a series that crosses zero, says nothing of size."""
    sizes = np.abs(rows.forecasts)
    least = np.fmax(*(_medians(own, rows.series, series) for own in (sizes / 10, rows.errors)))
    ends = pd.Series(rows.forecasts).groupby(rows.series).quantile(np.array([0.05, 0.95]))
    low, high = ends.unstack().reindex(range(series + 1)).to_numpy().T
    least = np.where((low < 0) & (high > 0), np.fmax(least, np.maximum(-low, high)), least)
    return np.where(np.isnan(least), np.nanmin(least) if (least > 0).any() else 1.0, least)


def _settled(plain: Scaling, rows: Rows, series: int, horizons: tuple[int, ...]) -> Scaling:
    """With the horizons' factors, the usual errors and the guess for a new series."""
    levels = plain._levels(rows)
    errors = rows.errors / levels**plain.power
    relative = np.nan_to_num(errors / _medians(errors, rows.series, series)[rows.series])
    factors = _factors(np.minimum(relative, 2 * LARGEST_ERROR), rows.horizons, horizons)
    usual = _medians(errors / factors[rows.horizons], rows.series, series)
    if not (known := usual > 0).any():
        return replace(plain, factors=factors)
    x, y = np.log(_medians(levels, rows.series, series)[known]), np.log(usual[known])
    # Where the series are of one size, errors are taken to grow in proportion to the level.
    centred, proportional = x - x.mean(), 1 - plain.power
    slope = (centred @ (y - y.mean()) + proportional) / (centred @ centred + 1)
    slope = float(np.clip(slope, -plain.power, proportional))
    counts = np.bincount(rows.series, minlength=series + 1)
    return replace(
        plain,
        factors=factors,
        usual_errors=np.where(counts >= FEWEST_ROWS_OF_A_SERIES, usual, np.nan),
        intercept=float(np.median(y - slope * x)),
        slope=slope,
    )


def _factors(errors: Floats, places: Ints, horizons: tuple[int, ...]) -> Floats:
    """Each horizon's mean error, drawn towards a power of the horizon where it has few rows."""
    counts = np.bincount(places, minlength=len(horizons))
    means = np.bincount(places, errors, len(horizons)) / np.maximum(counts, 1)
    if np.count_nonzero(weights := counts * (means > 0)) < 2:
        return np.ones(len(horizons))
    x, y = np.log(np.maximum(horizons, 0.5)), np.log(np.where(weights, means, 1))
    x, y = (own - np.average(own, weights=weights) for own in (x, y))
    line = x * np.clip((weights * x) @ y / ((weights * x) @ x), 0, 1.5)
    return np.exp(line + weights / (weights + 200) * (y - line))


def _first_scales(scaling: Scaling, early: Rows, series: int) -> Running:
    usual = scaling.usual_errors[early.series]
    errors = early.errors / scaling._units(early, scaling._levels(early))
    errors = np.clip(errors, LEAST_SCALE * usual, LARGEST_ERROR * usual)
    counts = np.bincount(early.series, minlength=series)
    means = np.bincount(early.series, errors, series) / np.maximum(counts, 1)
    enough = (counts >= FEWEST_ROWS_OF_A_SERIES) & (means > 0)
    return Running(np.where(enough, means, np.nan), np.where(enough, counts, 0.0))


def _followed(
    scaling: Scaling, rows: Rows, batches: Ints, is_early: np.ndarray, series: int
) -> Fitted:
    running = _first_scales(scaling, rows.take(is_early), series)
    later = np.flatnonzero(~is_early if not is_early.all() else is_early)
    judged, parts = rows.take(later), [own for _, own in members(batches[later])]
    untils = [judged.times[own].max() for own in parts]
    waiting = dict(members(np.searchsorted(untils, judged.known, side="right")))
    in_force = np.empty(len(later))
    for number, own in enumerate(parts):
        if number in waiting:
            in_force[waiting[number]] = running.scales[judged.series[waiting[number]]]
        running = scaling.learnt(running, judged.take(own))
    scales = scaling.of_rows(in_force, judged)
    # The log loss of errors that are exponential, in the best multiple of these scales.
    ratios = np.clip(judged.errors / scales, LEAST_SCALE, 2 * LARGEST_ERROR)
    loss = np.log(scales).mean() + np.log(ratios.mean())
    return Fitted(scaling, running, later, scales, float(loss))
