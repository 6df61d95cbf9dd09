"""Notice a model's output among the features of a table that is about to be trained on."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from simconf_core.errors import quoted

if TYPE_CHECKING:
    from simconf_core.planning.plan import Plan
_OUTPUT = re.compile(r"(?i)(.*[_ .])?(pred|predicted|prediction|y_?hat|abs_error|residual)")


def output_notes(frame: pd.DataFrame, plan: Plan, features: Sequence[str]) -> list[str]:
    found = [name for name in features if _OUTPUT.fullmatch(name)]
    if plan.target is None or not found:
        return []
    return [
        f"Among the features, {quoted(found)} may be a model's output or error. To calibrate that "
        "model instead of training a new one, use its predictions."
    ]
