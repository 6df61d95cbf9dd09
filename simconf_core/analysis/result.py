"""The analysis: calibrated once, then asked about any α."""

import os
import threading
from collections.abc import Iterable, Mapping
from dataclasses import FrozenInstanceError, replace
from typing import IO, Any, cast

import numpy as np
import pandas as pd

from simconf_core.analysis import choosing, groups, monitoring, refitting, updating
from simconf_core.analysis.case import case_facts, typical_row, with_values
from simconf_core.analysis.certificate import certificate
from simconf_core.analysis.certificate_keys import Certificate
from simconf_core.analysis.checks.cautions import unknown_classes
from simconf_core.analysis.choosing import SAME, Unchanged
from simconf_core.analysis.curve import alpha_for_size, baseline_curves
from simconf_core.analysis.refitting import RECALIBRATED
from simconf_core.analysis.review import Review
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.errors import InputError, quoted, warn
from simconf_core.files import OpenedFile, atomic_write
from simconf_core.frames.columns import TableLike
from simconf_core.guarantees.alarm import Check
from simconf_core.guarantees.base import Alpha
from simconf_core.plan import Plan
from simconf_core.planning import Role
from simconf_core.planning.choices import Choice
from simconf_core.progress import Progress, silent
from simconf_core.state import Lazy, State
from simconf_core.state.attempts import Attempt, distinct
from simconf_core.storage import archive
from simconf_core.tables import Table, read_alike
from simconf_core.tables.source import PathOrFile


class Analysis:  # numpydoc ignore=PR01
    """
    A calibrated model, whose guarantee holds for every α at once.

    `analyze` and `load` make one. It never changes: methods such as `choose` and `update` return a
    new one. As the last line of a notebook cell it shows the explorer. It can be pickled, as joblib
    does for its workers, but use `save` to keep it.

    Attributes
    ----------
    alpha : float, dict or None
        The α that was saved with it. You may set it.
    pins : tuple of float
        Further values of α that were saved with it. You may set them.

    See Also
    --------
    analyze : Make one from a table.

    Examples
    --------
    >>> import simconf_core as sc
    >>> from sklearn.datasets import load_breast_cancer
    >>> table = load_breast_cancer(as_frame=True).frame
    >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
    >>> facts = analysis.certificate(0.1)
    >>> facts["coverage_lower"] >= 0.9
    True
    """

    alpha: Alpha | None
    pins: tuple[float, ...]
    _state: State
    # The file that it was loaded from, and whether it has been updated since.
    _opened: OpenedFile | None
    _is_updated: bool
    _lock: threading.Lock

    def __init__(
        self,
        state: State,
        alpha: Alpha | None = None,
        pins: tuple[float, ...] = (),
        opened: OpenedFile | None = None,
        is_updated: bool = False,
    ) -> None:
        vars(self).update(_state=state, alpha=alpha, pins=pins, _opened=opened)
        vars(self).update(_is_updated=is_updated, _lock=threading.Lock())

    def __setattr__(self, name: str, value: object) -> None:
        if name not in ("alpha", "pins"):
            raise FrozenInstanceError(f"An analysis cannot be changed, so {name} cannot be set.")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[type["Analysis"], tuple[object, ...]]:
        return Analysis, (self._state, self.alpha, self.pins, self._opened, self._is_updated)

    def __repr__(self) -> str:
        state = self._state
        draws = f"{len(state.calibration_scores):,} calibration {state.setup.noun}s"
        method = f"{state.recipe.model_title}, for {state.method_title}"
        return f"<Analysis: {self.task}, {method}, {draws}>"

    @property
    def plan(self) -> Plan:
        """
        The plan, as it was settled on the table.

        Its columns are spelt as the table spells them, and the class to flag is filled in if it was
        guessed.

        Returns
        -------
        Plan
            The plan of the present choice.

        See Also
        --------
        Plan : Its fields.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> analysis.plan.delta
        0.05
        """
        return self._state.plan

    @property
    def task(self) -> str:
        """
        The kind of problem that the plan came to.

        Look at it if the target holds whole numbers, which may be taken for classes.

        Returns
        -------
        str
            One of "classification", "regression", "multilabel", "density" and "scores".

        See Also
        --------
        Plan : Set the task yourself.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> analysis.task
        'regression'
        """
        return self._state.setup.task.name

    @property
    def notes(self) -> list[str]:
        """
        What was assumed about the data, and what looks wrong with it.

        Read them before you rely on the guarantee.

        Returns
        -------
        list of str
            Whole sentences, with the warnings last.

        See Also
        --------
        Analysis.warnings : Only what looks wrong.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> table.loc[:4, "target"] = None
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> analysis.notes[0][:29]
        "'target' is empty in 5 rows. "
        """
        return [*self._state.setup.notes, *self.warnings]

    @property
    def warnings(self) -> tuple[str, ...]:
        """
        The notes that say what looks wrong.

        They are about drift, repeated rows, leaks, too few rows and the like. Their absence proves
        nothing.

        Returns
        -------
        tuple of str
            Whole sentences.

        See Also
        --------
        Analysis.notes : Also what was assumed.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> table["copy"] = table["target"]
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> any("gives the target away" in warning for warning in analysis.warnings)
        True
        """
        return self._state.warnings

    @property
    def attempts(self) -> tuple[Attempt, ...]:
        """
        The different plans that have been tried on this data, this one included.

        Pass them to the next analysis of the same data, so that its confidence allows for your
        picking among them.

        Returns
        -------
        tuple of dict
            A record of each plan. Its keys are private.

        See Also
        --------
        analyze : Takes them as `earlier`.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> plan = sc.Plan("target", model="linear", seed=1)
        >>> sc.analyze(table, plan, earlier=analysis.attempts).certificate(0.1)["confidence"]
        0.9
        """
        return self._state.attempts.value

    def curve(self) -> pd.DataFrame:
        """
        Give the bounds and the estimates for each value of α on the slider.

        Columns that end in `_lower` or `_upper` are bounds, and the others are estimates. Which
        columns there are depends on the plan.

        Returns
        -------
        DataFrame
            One row for each α, starting with the columns `alpha` and `threshold`.

        See Also
        --------
        Analysis.certificate : Everything about one α.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> list(analysis.curve())
        ['alpha', 'threshold', 'coverage_lower', 'coverage_upper', 'mean_size', 'test_coverage']
        """
        return self._state.guarantee.whole_curve.copy()

    def baselines(self) -> pd.DataFrame:
        """
        Give the curves of the methods that hold for only one α, for comparison.

        They use the same model and rows. None of them is valid for an α that was picked after
        looking.

        Returns
        -------
        DataFrame
            The columns `method`, `alpha`, `threshold`, `mean_size` and `test_coverage`.

        See Also
        --------
        Analysis.curve : The curve of simconf itself.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> analysis.baselines()["method"].unique().tolist()
        ['training', 'split', 'pac-hoeffding', 'pac-binomial']
        """
        return baseline_curves(self._state, self._state.guarantee.stops)

    def alpha_for_size(self, size: float) -> float:
        """
        Find the smallest α on the slider whose sets are small enough.

        With `by`, it waits until every group that can have a finite size has one.

        Parameters
        ----------
        size : float
            The largest mean size that you accept: a number of labels, or a width. Where the size is
            a mean lower limit, it is the least that you accept.

        Returns
        -------
        float
            The α. The guarantee covers it, although it was chosen from the data.

        Warns
        -----
        SimconfWarning
            If that size leaves out groups whose sets are always infinite.

        See Also
        --------
        Analysis.curve : The size at every α.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> alpha = analysis.alpha_for_size(200)
        >>> analysis.certificate(alpha)["mean_size"] <= 200
        True
        """
        alpha, cautions = alpha_for_size(self._state.guarantee, self._state.setup.size_name, size)
        warn(cautions)
        return alpha

    def coverage_by(self, column: str, alpha: Alpha) -> pd.DataFrame:
        """
        Show how the test rows fare in each group of one column.

        These are estimates. A column of many numbers is cut into ranges. For answers, `coverage` is
        the accuracy, and for flags it is the recall.

        Parameters
        ----------
        column : str
            A column of the table, or `PREDICTION`.
        alpha : float or dict
            The share of new rows that may be missed. With `by`, it may be a dict with a value for
            each group.

        Returns
        -------
        DataFrame
            One row for each `group`, the worst first, with its test `rows`, its `coverage`, a 95%
            interval from `low` to `high`, whether it is clearly `short`, and its `mean_size`. With
            free choices it may also have the certified `coverage_lower`.

        See Also
        --------
        Analysis.weak_groups : Search all columns.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_breast_cancer
        >>> table = load_breast_cancer(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> sorted(analysis.coverage_by("target", 0.1)["group"])
        ['0', '1']
        """
        state, largest = self._at_hand().at_alpha(alpha)
        return groups.coverage_by(state, column, largest)

    def weak_groups(self, alpha: Alpha) -> pd.DataFrame:
        """
        Search the test rows for groups that fall clearly short of 1 − α.

        The guarantee is an average, which allows such groups. The search tries one column at a
        time, so an empty result proves nothing.

        Parameters
        ----------
        alpha : float or dict
            The share of new rows that may be missed. With `by`, it may be a dict with a value for
            each group.

        Returns
        -------
        DataFrame
            The `column`, `group`, `rows` and `coverage` of each, the worst first.

        See Also
        --------
        Analysis.choose : Certify each group of a column.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> list(analysis.weak_groups(0.1))
        ['column', 'group', 'rows', 'coverage']
        """
        return groups.weak_groups(*self._state.at_alpha(alpha))

    def choices(self) -> pd.DataFrame:
        """
        List the models, goals and groupings that `choose` can take.

        The list was fixed without reading a calibration row. Unless the plan has `free_choices` or
        `time`, it holds only the plan itself.

        Returns
        -------
        DataFrame
            One row for each choice, with its `predictions`, `goal`, `positive` and `by`, its share
            of δ as `delta`, and whether it is the `chosen` one.

        See Also
        --------
        Analysis.choose : Take one.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_breast_cancer
        >>> table = load_breast_cancer(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear", free_choices=True))
        >>> analysis.choices()["goal"].unique().tolist()
        ['coverage', 'answer', 'flag']
        """
        return choosing.choice_table(self._state)

    def choose(
        self,
        *,
        by: str | Unchanged | None = SAME,
        goal: str | Unchanged = SAME,
        positive: object = SAME,
        predictions: str | Iterable[str] | Mapping[Any, str] | Unchanged = SAME,
        prevalence: float | Unchanged | None = SAME,
        **fixed: object,
    ) -> "Analysis":
        """
        Switch to another choice, with no refit and no loss of confidence.

        What you leave out stays as it is. But a new goal drops `by` and `positive`, and another
        class to flag drops `prevalence`.

        Parameters
        ----------
        by : str or None, optional
            The column to certify each group of, the target for each class, `PREDICTION`, or None
            for the average over all rows.
        goal : str, optional
            Another goal, as in `Plan`.
        positive : object, optional
            The class to flag.
        predictions : str, list of str or dict, optional
            Another of the models that the table holds, by its name or its columns.
        prevalence : float or None, optional
            For flags, the share of positives where they are used, or None for the table's own. It
            needs neither free choices nor saved rows.
        **fixed : dict
            Any other field is fixed by the plan, and is refused.

        Returns
        -------
        Analysis
            The new choice. It is no new attempt.

        See Also
        --------
        Analysis.choices : What is on offer.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_breast_cancer
        >>> table = load_breast_cancer(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear", free_choices=True))
        >>> for_each_class = analysis.choose(by="target")
        >>> for_each_class.certificate(0.1)["confidence"]
        0.95
        """
        if fixed:
            raise InputError(
                f"{quoted(fixed)} is fixed by the plan. Only by, goal, positive, predictions and "
                "prevalence can be chosen after looking."
            )
        given = {"by": by, "goal": goal, "positive": positive, "predictions": predictions}
        asked = {name: value for name, value in given.items() if value is not SAME}
        found = with_choice(self, choosing.find_choice(self._state, asked)) if asked else self
        return with_prevalence(found, found.plan.prevalence if prevalence is SAME else prevalence)

    def _at_hand(self) -> State:
        """With the model, if that needs no fitting."""
        return fitted_state(self) if self._state.setup.supplied else self._state

    def rows(self, part: str) -> pd.DataFrame:
        """
        Give the rows of one part of the split.

        An analysis that was saved without its rows has none.

        Parameters
        ----------
        part : {"train", "calibration", "test", "unlabelled"}
            The part. Unlabelled rows are those whose target is empty.

        Returns
        -------
        DataFrame
            Those rows, with their index and all their columns.

        See Also
        --------
        Analysis.predict : Give them their sets.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear", split=(200, 200, 42)))
        >>> len(analysis.rows("test"))
        42
        """
        parts = {role.name.lower(): role for role in Role}
        if part not in parts:
            raise InputError(f"There is no part {part!r}. Choose one of {quoted(parts)}.")
        if not self._state.setup.has_rows:
            raise InputError("This analysis was saved without its rows.")
        return self._state.setup.rows(parts[part])

    def read_table(self, source: PathOrFile, **overrides: Any) -> Table:
        """
        Read a file of new rows as the analysed table was read.

        A few rows on their own can be misread: a postcode may lose its leading zero, or a date may
        swap its day and month. This keeps the reading of the analysed file.

        Parameters
        ----------
        source : path or binary file
            The file.
        **overrides : dict
            Any option of the function `read_table` but `labels`.

        Returns
        -------
        Table
            The rows as `frame`, and the `notes` on what was done.

        See Also
        --------
        read_table : Read a file on its own.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> table.head(3).to_csv("new.csv", index=False)
        >>> len(analysis.predict(analysis.read_table("new.csv").frame, 0.1))
        3
        """
        return read_alike(source, self._state.schema.reading, **overrides)

    def scores(self, frame: TableLike) -> pd.Series:
        """
        Give the score of each row's own target, to audit a certificate.

        A set holds the target when this score is at most the cut-off. For a decision the score is
        the confidence of the model, and a row is acted on when it is above the cut-off.

        Parameters
        ----------
        frame : DataFrame
            Rows with their target.

        Returns
        -------
        Series
            The scores. A row with no target or no prediction has NaN.

        See Also
        --------
        calibrate : Turn scores into thresholds.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> audit = sc.calibrate(analysis.scores(analysis.rows("calibration")))
        >>> audit.threshold(0.1) == analysis.certificate(0.1)["threshold"]
        True
        """
        state = fitted_state(self)
        rows, differences = state.aligned(frame, with_target=True)
        sets, truth = state.sets(rows), state.setup.new_truth(rows, "scores")
        warn([*differences.sentences(), *unknown_classes(state.setup, rows, truth)])
        scores = sets.scores(truth) / state.guarantee.row_scales(rows, sets)
        scores = np.where(state.setup.task.known(truth), scores, np.nan)
        return pd.Series(scores, rows.index, name="score")

    def predict(self, frame: TableLike, alpha: Alpha, *, details: bool = False) -> pd.DataFrame:
        """
        Give each row its certified set, answer or flag.

        The rows need the columns that the model reads, in any order and with any others. They do
        not need the target.

        Parameters
        ----------
        frame : DataFrame
            The rows. A polars DataFrame or an Arrow table will also do.
        alpha : float or dict
            The share of new rows that may be missed. With `by`, it may be a dict with a value for
            each group.
        details : bool, default=False
            Whether to add the point prediction, or the top label and the probabilities.

        Returns
        -------
        DataFrame
            The same index, with `prediction_set`, `set_size` and `any_label` for classes; the first
            two for several labels; `lower`, `upper` and `set_size` for numbers; `inside` and
            `score` with no target; `answer` and `answered`; or `flagged`.

        Warns
        -----
        SimconfWarning
            For sets that hold everything, for values that training never saw, and for rows that are
            unlike the calibration rows.

        See Also
        --------
        side_by_side : Several α in one table.
        Analysis.review : Also whether each row was held.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_breast_cancer
        >>> table = load_breast_cancer(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> analysis.predict(table.head(2), 0.1)["prediction_set"].tolist()
        [[0], [0]]
        """
        self._state.at_alpha(alpha)  # Before any slow work.
        scored, cautions = score_rows(self, frame, [alpha])
        warn(cautions)
        return scored.frame(scored.columns(alpha, details))

    def review(self, alpha: Alpha, frame: TableLike | None = None) -> pd.DataFrame:
        """
        Give rows their sets, and say whether each held the truth.

        Nothing is certified of rows that you pick by these columns.

        Parameters
        ----------
        alpha : float or dict
            The share of new rows that may be missed. With `by`, it may be a dict with a value for
            each group.
        frame : DataFrame, optional
            The rows. By default they are the test rows.

        Returns
        -------
        DataFrame
            The columns of `predict`; `held`, which is empty where the truth is not known or the
            promise is not about the row; and `uncertain`, for the rows that a person would look at
            first.

        See Also
        --------
        Analysis.case : One row in detail.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> list(analysis.review(0.1))
        ['lower', 'upper', 'set_size', 'held', 'uncertain']
        """
        self._state.at_alpha(alpha)
        if frame is None:
            groups.check_has_test_rows(self._state)
            scored = next(ScoredRows.of_table(self._state))
        else:
            scored, cautions = score_rows(self, frame, [alpha])
            warn(cautions)
        return scored.frame(scored.columns(alpha, False) | Review(scored, alpha).columns())

    def case(self, alpha: Alpha, values: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """
        Give the set of one case that you describe.

        The guarantee is about new rows on average, and not about this one.

        Parameters
        ----------
        alpha : float or dict
            The share of new rows that may be missed. With `by`, it may be a dict with a value for
            each group.
        values : dict, optional
            A value for some of the columns. The others are those of a typical row.

        Returns
        -------
        dict
            The `row` that was used, `alpha`, the columns of `predict` with their details, the
            groups with `large_sets`, the `scope` and any `warnings`. For sets of labels,
            `drops_out` has the α at which each label leaves the set. JSON can hold it.

        See Also
        --------
        Analysis.predict : Many rows at once.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> case = analysis.case(0.1, {"bmi": 0.05})
        >>> case["lower"] < case["point_prediction"] < case["upper"]
        True
        """
        self._state.at_alpha(alpha)
        state = fitted_state(self)
        row = with_values(state, typical_row(state), {} if values is None else dict(values))
        return case_facts(*score_rows(self, row, [alpha]), alpha)

    def update(
        self,
        frame: TableLike,
        refit: bool = False,
        *,
        allow_gap: bool = False,
        only_new: bool = False,
    ) -> "Analysis":
        """
        Move the thresholds on by one batch of later rows whose truth is known.

        It needs a plan with `time`. Each row counts once, and in time order. Keep the result: this
        analysis stays as it is.

        Parameters
        ----------
        frame : DataFrame
            The rows, with their time and their target.
        refit : bool, default=False
            Whether to fit the chosen model again too, on all rows so far.
        allow_gap : bool, default=False
            Whether to take rows that lie far after the last time seen. They are otherwise refused,
            as a likely typo.
        only_new : bool, default=False
            Whether to leave out the rows that the analysis has had, as in a file that keeps
            growing. They are otherwise refused.

        Returns
        -------
        Analysis
            The updated analysis.

        Warns
        -----
        SimconfWarning
            If rows were left out, or if the batch spans several of the updates that you planned.

        See Also
        --------
        Analysis.undo : Take it back.

        Examples
        --------
        >>> import numpy as np
        >>> import pandas as pd
        >>> import simconf_core as sc
        >>> sold = np.random.default_rng(0).normal(100, 10, 330)
        >>> days = pd.DataFrame({"day": range(330), "forecast": 100.0, "sold": sold})
        >>> plan = sc.Plan("sold", predictions="forecast", time="day", update_every=30)
        >>> analysis = sc.analyze(days[:300], plan)
        >>> later = analysis.update(days[300:])
        >>> later.certificate(0.1)["last_time"]
        '329'
        """
        later, cautions = updated(self, frame, refit, allow_gap, only_new)
        warn(cautions)
        return later

    def undo(self) -> "Analysis":
        """
        Take back the last update.

        The certificate of the result counts the batches that were undone.

        Returns
        -------
        Analysis
            The analysis as it was before that update.

        See Also
        --------
        Analysis.update : Make one.

        Examples
        --------
        >>> import numpy as np
        >>> import pandas as pd
        >>> import simconf_core as sc
        >>> sold = np.random.default_rng(0).normal(100, 10, 330)
        >>> days = pd.DataFrame({"day": range(330), "forecast": 100.0, "sold": sold})
        >>> plan = sc.Plan("sold", predictions="forecast", time="day", update_every=30)
        >>> analysis = sc.analyze(days[:300], plan)
        >>> analysis.update(days[300:]).undo().certificate(0.1)["last_time"]
        '299'
        """
        updating.check_can_update(self._state, refit=False)
        state = self._state if self._state.previous else fitted_state(self)
        return _moved_on(self, updating.undone(state))

    def check(self, frame: TableLike, alpha: Alpha, *, representative: bool = False) -> Check:
        """
        Test the certificate on new rows whose truth is now known.

        While the certificate is true, the alarm ever rings with a chance of at most 5%, however
        often you check a growing file at one α. Silence proves nothing. With `time` there is no
        alarm, and it gives the coverage so far.

        Parameters
        ----------
        frame : DataFrame
            The rows with their target, in their order of arrival.
        alpha : float or dict
            The share of new rows that may be missed. With `by`, it may be a dict with a value for
            each group.
        representative : bool, default=False
            With `weight`, whether the rows come from the weighted population itself. Otherwise they
            need the column of weights.

        Returns
        -------
        Check
            The verdict.

        See Also
        --------
        Check : Its members.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> rows = analysis.rows("test")
        >>> analysis.check(rows, 0.1).alarm
        False
        >>> analysis.check(rows.assign(target=rows["target"] + 200), 0.1).alarm
        True
        """
        state, largest = fitted_state(self).at_alpha(alpha)
        return monitoring.check(state, frame, largest, representative)

    def certificate(self, alpha: Alpha) -> Certificate:
        """
        State what is guaranteed at one α, and all that it rests on.

        You may ask for any number of values of α, and pick among them.

        Parameters
        ----------
        alpha : float or dict
            The share of new rows that may be missed. With `by`, it may be a dict with a value for
            each group.

        Returns
        -------
        Certificate
            A plain dict that JSON can hold.

        See Also
        --------
        Certificate : Its keys.
        report : The same as a page.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> analysis.certificate(0.1)["guarantee"][:56]
        'With 95% confidence, these intervals hold the true value'
        """
        return cast(Certificate, certificate(*self._state.at_alpha(alpha)))

    def save(
        self,
        path: str | os.PathLike[str] | IO[bytes],
        *,
        alpha: Alpha | None = None,
        pins: Iterable[float] | None = None,
        rows: bool = True,
    ) -> None:
        """
        Write the analysis to one file.

        A file at a path is written whole or not at all. Every later release opens it.

        Parameters
        ----------
        path : path or binary file
            Where to write. The usual ending is ".simconf".
        alpha : float or dict, optional
            The α that you chose. By default it is the one that the analysis has.
        pins : iterable of float, optional
            Further values of α to keep.
        rows : bool, default=True
            Whether the file holds your whole table. Without it, the analysis still predicts, checks
            and updates, but cannot switch to another choice. It is not anonymous.

        See Also
        --------
        load : Open it again.

        Examples
        --------
        >>> import simconf_core as sc
        >>> from sklearn.datasets import load_diabetes
        >>> table = load_diabetes(as_frame=True).frame
        >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
        >>> analysis.save("patients.simconf", alpha=0.1, pins=[0.2], rows=False)
        >>> sc.load("patients.simconf").pins
        (0.2,)
        """
        state = self._state if rows else fitted_state(self)
        alpha = self.alpha if alpha is None else alpha
        alpha = None if alpha is None else state.settled(alpha)
        pins = [state.checked(pin) for pin in (self.pins if pins is None else pins)]
        if not isinstance(path, str | os.PathLike):
            archive.write(path, state, alpha, pins, rows)
            return
        own = self._opened if self._opened and self._opened.is_at(path) else None
        with own.writing(self._is_updated) if own else atomic_write(path) as file:
            archive.write(file, state, alpha, pins, rows)


def state_of(analysis: Analysis) -> State:
    return analysis._state


def fitted_state(analysis: Analysis, progress: Progress = silent) -> State:
    """With the model at hand. If it came out differently, the analysis is recalibrated for it."""
    with analysis._lock:
        if analysis._state.scorer is None:
            vars(analysis)["_state"] = refitting.refit(analysis._state, progress)
    return analysis._state


def score_rows(
    analysis: Analysis, frame: TableLike, alphas: Iterable[Alpha]
) -> tuple[ScoredRows, list[str]]:
    """New rows with their sets, and all that should be said about those at these α."""
    before, state = analysis._state.guarantee, fitted_state(analysis)
    scored, alphas = ScoredRows.new(state, frame), list(alphas)
    cautions = [] if state.guarantee is before else [RECALIBRATED]
    cautions += [caution for alpha in alphas for caution in state.shortfall(alpha)]
    return scored, [*cautions, *scored.cautions(*alphas)]


def updated(
    analysis: Analysis, frame: TableLike, refit: bool, allow_gap: bool, only_new: bool
) -> tuple[Analysis, list[str]]:
    """As `Analysis.update`, with its cautions as values."""
    updating.check_can_update(analysis._state, refit)
    state, cautions = updating.updated(fitted_state(analysis), frame, refit, allow_gap, only_new)
    return _moved_on(analysis, state), cautions


def with_choice(analysis: Analysis, choice: Choice) -> Analysis:
    state = choosing.chosen(fitted_state(analysis), choice)
    # A chosen α means the same only for the same goal, and one for each group only for those.
    same = choice.goal == analysis.plan.goal and (
        state.setup.groups == analysis._state.setup.groups
        or not isinstance(analysis.alpha, Mapping)
    )
    alpha, pins = (analysis.alpha, analysis.pins) if same else (None, ())
    return Analysis(state, alpha, pins, analysis._opened, analysis._is_updated)


def with_prevalence(analysis: Analysis, prevalence: float | None) -> Analysis:
    state = choosing.at_prevalence(analysis._state, prevalence)
    return Analysis(state, analysis.alpha, analysis.pins, analysis._opened, analysis._is_updated)


def with_attempts(analysis: Analysis, more: Iterable[Attempt] = ()) -> Analysis:
    """A copy, which also counts these attempts."""
    attempts = Lazy.of(distinct([*analysis.attempts, *more]))
    return Analysis(replace(analysis._state, attempts=attempts), analysis.alpha, analysis.pins)


def _moved_on(analysis: Analysis, state: State) -> Analysis:
    return Analysis(state, analysis.alpha, analysis.pins, analysis._opened, is_updated=True)
