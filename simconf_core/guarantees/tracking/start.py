"""Where the thresholds start, and how far they step. Both come from the calibration rows alone."""

from functools import cache

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints, members
from simconf_core.frames.horizons import Calendar
from simconf_core.guarantees.inputs import Subject
from simconf_core.guarantees.tracking.rows import Rows
from simconf_core.guarantees.tracking.rule import FULL_BATCH, Rule, Snapshot, nest, scaled
from simconf_core.guarantees.tracking.scales import Running, fit_scaling
from simconf_core.plan import is_forecast
from simconf_core.sets.rounding import ALWAYS_INSIDE, LARGEST_MARGIN, Margin

# The scores that are a distance in the target's units, and so have a scale.
SCALED_SCORES = ("absolute", "normalized", "cqr")
# How far a full batch of misses moves a threshold: in units of the scale, or else of the scores'
# spread. Without a scale, the threshold must follow every change alone.
SCALED_STEP = 0.2
UNSCALED_STEP = 0.3
# Where truths come more steps late than this, a full step would make the thresholds swing.
STEADY_DELAY = 12
# A score this many spreads above most others is taken for a typo.
FENCE = 30
# So is an error this many times as large as most of its series, and then no scale learns from it.
WILD = 100
# A track starts from its own rows at an α where they should hold this many misses.
FEWEST_MISSES = 5
NEIGHBOURS = 2
MOST_BATCHES = 3000


def set_off(
    subject: Subject,
    score: str,
    margin: Margin,
    calendar: Calendar,
    stops: Floats,
    rows: Rows,
    batches: Ints,
    series: int,
) -> tuple[Rule, Snapshot]:
    until, forecast = float(rows.times.max()), is_forecast(subject.plan)
    recent = batches >= np.unique(batches)[-MOST_BATCHES:][0]
    rows, batches = rows.take(recent), batches[recent]
    pace = _pace(rows, batches, calendar.reach)
    scaling, running, scores = None, Running(np.empty(0), np.empty(0)), rows.scores
    if score in SCALED_SCORES:
        is_tame = ~_is_wild(rows)
        rows, batches = rows.take(is_tame), batches[is_tame]
        fitted = fit_scaling(rows, batches, series, calendar.horizons, by_level=forecast)
        scaling, running, rows = fitted.scaling, fitted.running, rows.take(fitted.later)
        scores = scaled(rows.scores, fitted.scales)
        if not forecast:  # A group's cut-off must be known without its rows.
            usual = np.median(fitted.scales)
            running = running._replace(scales=np.nan_to_num(running.scales, nan=float(usual)))
        margin = Margin(margin.reach / float(np.quantile(fitted.scales, 0.1)), LARGEST_MARGIN)
    real = scores[scores > ALWAYS_INSIDE / 2]
    real = real if len(real) else np.zeros(1)
    spread = 1.0 if scaling else _spread(real, subject, score, margin)
    sound = scores <= np.quantile(real, 0.9, method="lower") + FENCE * spread
    step = (SCALED_STEP if scaling else UNSCALED_STEP) * spread * pace
    floor = _floor(subject, score, real)
    shape = (len(subject.groups), len(calendar.horizons))
    thresholds = _thresholds(
        np.maximum(scores, real.min())[sound], rows.tracks[sound], shape, stops, bool(scaling)
    )
    patience = calendar.reach if forecast else None
    rule = Rule(stops, step, floor, floor - step * FULL_BATCH, margin, scaling, patience)
    steps = np.zeros(len(thresholds), dtype=int)
    return rule, Snapshot(0, until, thresholds, steps, running)


def _floor(subject: Subject, score: str, scores: Floats) -> float:
    plan = subject.plan
    if plan.side != "both":
        # Values on the far bound are never missed, so a run of them would sink the threshold.
        far = (plan.bounds or (None, None))[plan.side == "lower"]
        return -np.inf if far is None else min(float(scores.min()), 0.0)
    keeps_top = bool(subject.labels) and not plan.allow_empty
    return 0.0 if keeps_top or score in ("absolute", "normalized", "dcp") else -np.inf


def _is_wild(rows: Rows) -> Bools:
    errors = pd.Series(np.where(rows.errors > 0, rows.errors, np.nan))
    most = errors.groupby(rows.series).quantile(0.8, interpolation="lower")
    return rows.errors > WILD * most[rows.series].to_numpy()


def _pace(rows: Rows, batches: Ints, reach: float) -> float:
    """The step for one row. Small batches are noisy, so together they move a threshold less."""
    cells = (batches - batches.min()) * (rows.tracks.max() + 1) + rows.tracks
    weight = min(np.median(np.unique(cells, return_counts=True)[1]), FULL_BATCH)
    is_last = rows.horizons == rows.horizons.max()
    steps, span = len(np.unique(batches[is_last])) - 1, np.ptp(rows.times[is_last])
    delay = max(reach * steps / span if span else 0, STEADY_DELAY)
    return float(min(np.sqrt(weight / FULL_BATCH), STEADY_DELAY / delay) / weight)


def _spread(scores: Floats, subject: Subject, score: str, margin: Margin) -> float:
    low, high = np.quantile(scores, [0.1, 0.9], method="lower")
    if subject.labels:  # Mostly 0 on easy data, where the range of a probability stands in.
        return float(high) if high > 0.1 else 1.0
    spreads = (high if score == "dcp" else 0, high - low, np.ptp(scores), abs(high))
    return float(next((own for own in spreads if own > 1e-9 * margin.reach), 1.0))


def _thresholds(
    scores: Floats, tracks: Ints, shape: tuple[int, int], stops: Floats, alike: bool
) -> Floats:
    """Each track's conformal quantiles. Where it has too few rows, those of a wider pool.

    Unless the tracks are `alike` in scale, a pool may only raise what a track's own rows say.
    """
    horizons = tracks % shape[1]

    def quantiles(own: Floats, pooled: Floats | None = None) -> Floats:
        if not len(own):
            assert pooled is not None
            return pooled
        ranks = np.ceil((len(own) + 1) * (1 - stops) - 1e-9).astype(int)
        found = np.sort(own)[ranks.clip(1, len(own)) - 1]
        if pooled is None:
            return found
        enough = len(own) * stops >= FEWEST_MISSES
        return np.where(enough, found, pooled if alike else np.maximum(found, pooled))

    overall = quantiles(scores)

    @cache
    def of_horizon(horizon: int) -> Floats:
        near = quantiles(scores[np.abs(horizons - horizon) <= NEIGHBOURS], overall)
        return quantiles(scores[horizons == horizon], near)

    own = {track: scores[rows] for track, rows in members(tracks)}
    found = [
        quantiles(own.get(track, scores[:0]), of_horizon(track % shape[1]))
        for track in range(shape[0] * shape[1])
    ]
    return nest(np.array(found)).copy()
