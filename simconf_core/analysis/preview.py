"""A forecast of a plan's curve that reads no calibration row, and so costs no attempt."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from simconf_core.analysis.groups import date_spans
from simconf_core.arrays import Ints
from simconf_core.bands.alphas import checked_alpha
from simconf_core.errors import InputError
from simconf_core.frames.columns import TableLike, is_date, select
from simconf_core.guarantees import Guarantee
from simconf_core.guarantees.groups import MOST_BINS, MOST_VALUES, Groups, bins_for
from simconf_core.guarantees.inputs import Sample
from simconf_core.models import fitting
from simconf_core.models.recipe import Recipe
from simconf_core.plan import PREDICTION, Plan
from simconf_core.planning import Role, Setup, prepare
from simconf_core.progress import Progress, silent
from simconf_core.sets.base import RowSets
from simconf_core.sets.region import Region
from simconf_core.state.attempts import Attempt, attempt_of, fingerprint, previewed
from simconf_core.state.group_estimates import GroupedRows, coverage_table, least_covered_first


@dataclass(frozen=True, eq=False, repr=False)
class Preview:  # numpydoc ignore=PR01
    """
    A forecast of one plan's results.

    The function `preview` makes one. Everything in it is an estimate.

    See Also
    --------
    preview : Make one.

    Examples
    --------
    >>> import simconf_core as sc
    >>> from sklearn.datasets import load_diabetes
    >>> table = load_diabetes(as_frame=True).frame
    >>> forecast = sc.preview(table, sc.Plan("target", model="linear"))
    >>> len(forecast.curve())
    500
    """

    setup: Setup
    tried: tuple[Recipe, ...]
    # The rows that stand in for the calibration rows, and their sets.
    positions: Ints
    sets: RowSets
    region: Region | None = None
    # The choice of a model, if one was made.
    trial: fitting.Trial | None = None

    def __repr__(self) -> str:
        title = self.tried[0].title_for(self.plan.side)
        return f"<Preview: {title}, from {len(self.positions):,} rows>"

    @property
    def plan(self) -> Plan:
        """
        The plan that was previewed.

        Pass it to `analyze` if you prefer it.

        Returns
        -------
        Plan
            The plan, as it was settled on the table.

        See Also
        --------
        analyze : Carry it out.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> forecast = sc.preview(table, sc.Plan("target", model="linear"))
        >>> forecast.plan.model
        'linear'
        """
        return self.setup.plan

    def curve(self) -> pd.DataFrame:
        """
        Give the size to expect for each value of α on the slider.

        It allows for the number of rows that will calibrate.

        Returns
        -------
        DataFrame
            The columns `alpha` and `mean_size`, or for a decision the share of rows that is
            `answered` or `flagged`.

        See Also
        --------
        Analysis.curve : The real curve.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> forecast = sc.preview(table, sc.Plan("target", model="linear"))
        >>> list(forecast.curve())
        ['alpha', 'mean_size']
        """
        return self._forecast.whole_curve[["alpha", self._forecast.SIZE]].copy()

    def coverage_by(self, column: str, alpha: float) -> pd.DataFrame:
        """
        Give the coverage to expect in each group of one column.

        It is only for plans that give sets.

        Parameters
        ----------
        column : str
            A column of the table.
        alpha : float
            The share of new rows that may be missed.

        Returns
        -------
        DataFrame
            One row for each `group`, the worst first, with its `rows`, its `coverage`, a 95%
            interval from `low` to `high`, and whether it is clearly `short`.

        See Also
        --------
        Analysis.coverage_by : The same after calibrating.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> forecast = sc.preview(table, sc.Plan("target", model="linear"))
        >>> len(forecast.coverage_by("sex", 0.1))
        2
        """
        forecast = self._forecast
        if not forecast.GIVES_SETS:
            raise InputError("Only sets have a coverage. This plan has another goal.")
        alpha = checked_alpha(alpha, self.plan.alpha_range)
        values = select(self._rows, [column], "the groups")[column]
        if is_date(values) and values.nunique() > MOST_VALUES:
            values = date_spans(values)
        is_class = column == self.plan.target and self.setup.labels
        groups = (
            Groups(self.setup.labels, column) if is_class else Groups.of_column(values, MOST_BINS)
        )
        codes = groups.codes(values.to_frame(column))
        units = None if self.setup.units is None else self.setup.units[self.positions]
        grouped = GroupedRows([groups], np.arange(len(codes)), [codes], units)
        return least_covered_first(coverage_table(grouped, forecast, alpha))

    @cached_property
    def attempts(self) -> tuple[Attempt, ...]:
        """
        The record of this preview, to pass to `analyze` as `earlier`.

        It counts as an attempt only if a row that the preview read then calibrates.

        Returns
        -------
        tuple of dict
            One record. Its keys are private.

        See Also
        --------
        Analysis.attempts : Those of an analysis.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> forecast = sc.preview(table, sc.Plan("target", model="linear"))
        >>> reshuffled = sc.Plan("target", model="linear", seed=1)
        >>> sc.analyze(table, reshuffled, earlier=forecast.attempts).certificate(0.1)["attempts"]
        2
        """
        setup = self.setup
        read = np.isin(setup.roles, [Role.TRAIN] if self.trial else [Role.TRAIN, Role.TEST])
        return (previewed(attempt_of(setup, fingerprint(setup.frame), self.sets.arrays), read),)

    @cached_property
    def _forecast(self) -> Guarantee:
        setup, rows = self.setup, self._rows
        groups, count = Groups.of_plan(rows, self.plan, setup.labels), setup.count(Role.CALIBRATION)
        if self.plan.by == PREDICTION:
            groups = Groups.of_prediction(self.sets, setup.labels, bins_for(count))
        sample = Sample(
            self.sets,
            setup.truth(rows),
            groups.codes(rows, self.sets),
            setup.weights(self.positions),
            region=self.region,
            is_weighted=setup.weighting is not None,
        )
        subject = replace(setup.subject, groups=groups)
        return setup.promise.forecast(subject, self.tried[0].score, sample, count)

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return self.setup.frame.iloc[self.positions]


def preview(
    frame: TableLike,
    plan: Plan,
    *,
    previews: Iterable[Preview] = (),
    progress: Progress | None = None,
) -> Preview:
    """
    Forecast a plan's results without reading a calibration row.

    Comparing plans in this way costs no confidence, as long as the split and the seed stay the
    same. It uses folds of the training rows, or else the test rows. A plan with `time` has no
    preview.

    Parameters
    ----------
    frame : DataFrame
        The table. A polars DataFrame or an Arrow table will also do.
    plan : Plan
        What to predict, and how.
    previews : iterable of Preview, optional
        Earlier previews, which save choosing the same model again.
    progress : callable, optional
        Called along the way as progress(share, doing). It may raise to cancel.

    Returns
    -------
    Preview
        The forecast.

    See Also
    --------
    analyze : Calibrate the plan that you prefer.

    Examples
    --------
    >>> import simconf_core as sc
    >>> from sklearn.datasets import load_diabetes
    >>> table = load_diabetes(as_frame=True).frame
    >>> forecast = sc.preview(table, sc.Plan("target", model="linear"))
    >>> analysis = sc.analyze(table, forecast.plan, previews=[forecast])
    >>> analysis.certificate(0.1)["attempts"]
    1
    """
    setup, progress = prepare(frame, plan), progress or silent
    if plan.time:
        raise InputError(
            "Later rows have no preview: their thresholds follow the rows as they come. Analyse "
            "the plan, and look at its replay."
        )
    region = trial = None
    if setup.trains and setup.task.predicts_one:
        trial = fitting.trial(setup, progress, fitting_trial(previews, setup))
        tried, positions, sets = trial.tried, trial.positions, setup.finish(trial.sets)
    elif setup.count(Role.TEST):
        scorer, tried = fitting.fit_scorer(setup, progress)
        positions, region = setup.positions(Role.TEST), scorer.region()
        sets = fitting.sets_for(setup, scorer, setup.rows(Role.TEST))
    else:
        raise InputError(
            "This plan has only calibration rows to forecast from. Keep some test rows."
        )
    counted = positions if plan.weight else setup.independent(np.sort(positions))
    kept = np.flatnonzero(np.isin(positions, counted))
    return Preview(setup, tried, positions[kept], sets.take(kept), region, trial)


def fitting_trial(previews: Iterable[Preview], setup: Setup) -> fitting.Trial | None:
    """A preview's choice of model, if this setup would make the same one."""
    previews = tuple(previews)
    if not all(isinstance(own, Preview) for own in previews):
        raise InputError("previews must be a list of what preview returns.")
    trials = (own.trial for own in previews if own.trial)
    return next((trial for trial in trials if fitting.trial_fits(trial, setup)), None)
