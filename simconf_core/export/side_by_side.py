"""The sets of several α in one table."""

from collections.abc import Iterable, Mapping
from typing import cast

import numpy as np
import pandas as pd

from simconf_core.analysis import Analysis, score_rows, state_of
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.errors import InputError, warn
from simconf_core.frames.columns import TableLike
from simconf_core.guarantees.base import Alpha
from simconf_core.sets.base import Columns


def side_by_side(
    analysis: Analysis,
    frame: TableLike,
    alphas: Iterable[float] | None = None,
    *,
    details: bool = False,
) -> pd.DataFrame:
    """
    Give rows their sets at several values of α, in one table.

    Each column of `Analysis.predict` that depends on α comes once for each value.

    Parameters
    ----------
    analysis : Analysis
        The analysis.
    frame : DataFrame
        The rows.
    alphas : iterable of float, optional
        The values. By default they are the saved α and pins.
    details : bool, default=False
        Whether to add the point prediction, or the top label and the probabilities.

    Returns
    -------
    DataFrame
        The same index, with columns such as `lower_0.1`.

    See Also
    --------
    Analysis.predict : One α.

    Examples
    --------
    >>> import simconf_core as sc
    >>> from sklearn.datasets import load_diabetes
    >>> table = load_diabetes(as_frame=True).frame
    >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
    >>> list(sc.side_by_side(analysis, table, [0.1, 0.2]))
    ['lower_0.1', 'upper_0.1', 'set_size_0.1', 'lower_0.2', 'upper_0.2', 'set_size_0.2']
    """
    if alphas is None:
        saved = [] if isinstance(analysis.alpha, Mapping) else [analysis.alpha]
        alphas = [*filter(None, saved), *analysis.pins]
    listed = alphas if isinstance(alphas, Iterable) and not isinstance(alphas, str) else [alphas]
    if not (chosen := sorted(set(map(state_of(analysis).checked, listed)))):
        raise InputError("There is no alpha to give sets at. Give alphas, such as [0.05, 0.1].")
    scored, cautions = score_rows(analysis, frame, chosen)
    warn(cautions)
    return scored.frame(named_by_alpha(scored, chosen, details))


def named_by_alpha(scored: ScoredRows, alphas: Iterable[Alpha], details: bool) -> Columns:
    """The columns that do not depend on α come first, and once."""
    same_at_every_alpha = scored.state.guarantee.steady_columns(scored.state.setup.task)
    steady: Columns = {}
    moving: Columns = {}
    for alpha in alphas:
        for name, values in scored.columns(alpha, details).items():
            if name in same_at_every_alpha:
                steady[name] = values
            else:
                moving[f"{name}_{np.format_float_positional(cast(float, alpha))}"] = values
    return steady | moving
