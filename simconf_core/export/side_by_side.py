"""The sets of several α in one table."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.analysis import Analysis
from simconf_core.errors import InputError
from simconf_core.tasks import Task


def side_by_side(
    analysis: Analysis,
    frame: pd.DataFrame,
    alphas: Iterable[float] | None = None,
    *,
    details: bool = False,
) -> pd.DataFrame:
    """As `predict`, with columns such as `lower_0.1` for each α: by default, those saved."""
    if alphas is None:
        alphas = [*filter(None, [analysis.alpha]), *analysis.pins]
    listed = alphas if isinstance(alphas, Iterable) and not isinstance(alphas, str) else [alphas]
    if not (chosen := sorted(set(map(analysis.checked, listed)))):
        raise InputError("There is no alpha to give sets at. Give alphas, such as [0.05, 0.1].")
    tables = {alpha: analysis.predict(frame, alpha, details=details) for alpha in chosen}
    columns = named_by_alpha(analysis.setup.task, tables)
    return pd.DataFrame({n: c.array for n, c in columns.items()}, index=tables[chosen[0]].index)


def named_by_alpha(task: Task, tables: Mapping[float, Any]) -> dict[str, Any]:
    """The columns that do not depend on α come first, and once."""
    steady: dict[str, Any] = {}
    moving: dict[str, Any] = {}
    for alpha, columns in tables.items():
        for name, values in columns.items():
            if name in task.steady_columns:
                steady[name] = values
            else:
                moving[f"{name}_{np.format_float_positional(alpha)}"] = values
    return steady | moving
