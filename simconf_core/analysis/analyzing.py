"""The two ways to an `Analysis`: from a table, and from a saved file."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from simconf_core.analysis.measuring import certify, score_table
from simconf_core.analysis.preview import Preview, fitting_trial
from simconf_core.analysis.refitting import RECALIBRATED
from simconf_core.analysis.result import Analysis, fitted_state
from simconf_core.errors import warn
from simconf_core.files import OpenedFile
from simconf_core.frames.columns import TableLike
from simconf_core.models.fitting import fit_scorer
from simconf_core.plan import Plan, holds_frozen, plan_as_json
from simconf_core.planning import prepare
from simconf_core.progress import Progress, silent, within
from simconf_core.state.attempts import Attempt, checked_attempts, counting
from simconf_core.storage import archive


def analyze(
    frame: TableLike,
    plan: Plan,
    *,
    earlier: Iterable[Attempt] = (),
    previews: Iterable[Preview] = (),
    progress: Progress | None = None,
) -> "Analysis":
    """
    Split the rows, fit a model, and certify its sets for every α at once.

    This is the only step that takes time. The result answers for any α by looking it up. Trying
    another plan on the same data after seeing results is a new attempt, which costs confidence.

    Parameters
    ----------
    frame : DataFrame
        The table. A polars DataFrame or an Arrow table will also do.
    plan : Plan
        What to predict, and how.
    earlier : iterable, optional
        The `attempts` of the last analysis of the same data, if you have seen one.
    previews : iterable of Preview, optional
        The previews that you have made of this table. They save choosing the same model again, and
        count as attempts only if their rows now calibrate.
    progress : callable, optional
        Called along the way as progress(share, doing). It may raise to cancel.

    Returns
    -------
    Analysis
        The calibrated result.

    See Also
    --------
    Plan : The choices that it takes.
    load : Open a saved analysis.

    Examples
    --------
    >>> import simconf_core as sc
    >>> from sklearn.datasets import load_diabetes
    >>> table = load_diabetes(as_frame=True).frame
    >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
    >>> alpha = analysis.alpha_for_size(200)  # Chosen after looking.
    >>> list(analysis.predict(analysis.rows("test"), alpha))
    ['lower', 'upper', 'set_size']
    """
    progress, earlier, previews = progress or silent, checked_attempts(earlier), tuple(previews)
    setup = prepare(frame, plan)
    trial = fitting_trial(previews, setup)
    earlier = counting([*earlier, *(own for seen in previews for own in seen.attempts)], setup)
    fitting = 0.0 if setup.supplied else 0.85
    scorer, tried = fit_scorer(setup, within(progress, 0, fitting), trial=trial)
    setup = replace(setup, notes=(*setup.notes, *scorer.notes))
    scored = fitting + 0.9 * (1 - fitting)
    outputs = score_table(setup, scorer, within(progress, fitting, scored))
    state = certify(setup, scorer, tried, outputs, earlier)
    progress(1, "Done")
    return Analysis(state)


def load(path: archive.PathOrFile, *, model: Any = None) -> "Analysis":
    """
    Open a saved analysis.

    A model that simconf trained is stored in the file, so nothing is fitted again. Nothing in the
    file is executed.

    Parameters
    ----------
    path : path or binary file
        What `Analysis.save`, the command or the dashboard wrote, in this release or an earlier one.
    model : estimator, optional
        Your own estimator, if the plan had one. A file cannot hold it.

    Returns
    -------
    Analysis
        The analysis, with the `alpha` and `pins` that were saved.

    Warns
    -----
    SimconfWarning
        If your estimator comes out differently now, so that the sets had to be calibrated again.

    See Also
    --------
    Analysis.save : Write the file.

    Examples
    --------
    >>> import simconf_core as sc
    >>> from sklearn.datasets import load_diabetes
    >>> table = load_diabetes(as_frame=True).frame
    >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
    >>> analysis.save("patients.simconf", alpha=0.2)
    >>> opened = sc.load("patients.simconf")
    >>> opened.predict(table, opened.alpha).equals(analysis.predict(table, 0.2))
    True
    """
    opened = OpenedFile(path) if isinstance(path, str | os.PathLike) else None
    saved = archive.read(path, model)
    analysis = Analysis(saved.state, saved.alpha, saved.pins, opened)
    changed = plan_as_json(analysis.plan)["model"] != saved.model or holds_frozen(model)
    # Now, or the certificate would name this estimator beside the thresholds of another.
    if changed and fitted_state(analysis).guarantee is not saved.state.guarantee:
        warn([RECALIBRATED])
    return analysis
