"""The sets of several α in one table."""

import warnings
from collections.abc import Iterable, Mapping
from typing import cast

import numpy as np
import pandas as pd

from simconf_core.analysis import Analysis, score_rows, state_of
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.errors import InputError
from simconf_core.guarantees.base import Alpha
from simconf_core.sets.base import Columns


def side_by_side(
    analysis: Analysis,
    frame: pd.DataFrame,
    alphas: Iterable[float] | None = None,
    *,
    details: bool = False,
) -> pd.DataFrame:
    """As `predict`, with columns such as `lower_0.1` for each α: by default, those saved."""
    if alphas is None:
        saved = [] if isinstance(analysis.alpha, Mapping) else [analysis.alpha]
        alphas = [*filter(None, saved), *analysis.pins]
    listed = alphas if isinstance(alphas, Iterable) and not isinstance(alphas, str) else [alphas]
    if not (chosen := sorted(set(map(state_of(analysis).checked, listed)))):
        raise InputError("There is no alpha to give sets at. Give alphas, such as [0.05, 0.1].")
    scored, cautions = score_rows(analysis, frame, chosen)
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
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
