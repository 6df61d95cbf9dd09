"""Every figure that Explore shows, for every stop. The browser only looks them up.

A figure is one value, or a list with a value for each stop. `runs` are the stops at which a fact
turns true, false, true again, and so on. A user's words are never markup, but in a chart's `html`.
"""

import re
import secrets
from collections.abc import Iterable
from itertools import zip_longest
from typing import Any

import numpy as np

from simconf_core import wording
from simconf_core.analysis import Analysis, sentences
from simconf_core.analysis.checks.cautions import too_few_rows
from simconf_core.arrays import Floats
from simconf_core.errors import quoted
from simconf_core.planning.split import usual_alpha
from simconf_core.tasks.decision import Ladder
from simconf_core.tasks.pictures.stops import per_stop
from simconf_core.views import coverage, decisions, replay
from simconf_core.views.charts import ALPHA_TITLE
from simconf_core.views.stops import changes, live_view
from simconf_core.views.tiles import readout

_QUOTED = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")


def view_of(analysis: Analysis) -> Any:
    """The module that shows this kind of guarantee, by `figures`, `charts` and `result_lines`."""
    return (
        decisions
        if isinstance(analysis.rule, Ladder)
        else replay
        if analysis.plan.time
        else coverage
    )


def all_figures(
    analysis: Analysis, alphas: Floats, table_name: str, rows: bool = True
) -> dict[str, Any]:
    """Without `rows`, nothing in them shows a row of the table."""
    target, rule = analysis.plan.target, analysis.rule
    own = view_of(analysis).figures(
        analysis, rule.curve(analysis, alphas), rows and len(analysis.shown) > 0
    )
    slider = {
        "title": ALPHA_TITLE,
        "ends": ["safer, larger sets", "smaller sets, more misses"],
        "stub": f"too few {analysis.setup.draw}s",
        "view": live_view(changes(analysis, alphas), len(alphas)),
        "uncertified": rule.uncertified(alphas),
    } | own.get("slider", {})
    digits = wording.percent_decimals(analysis.plan.alpha_range) + 2
    texts = (np.format_float_positional(alpha, min_digits=digits) for alpha in alphas)
    meaning = slider["title"].removeprefix("α, ")
    subject = [table_name, target is not None and f"predicting {target}"]
    figures = own | {
        "id": secrets.token_hex(8),
        "alphas": alphas.tolist(),
        "subject": " · ".join(part for part in subject if part),
        "sentence": own.get("sentence") or _sentence(analysis, alphas),
        "slider": slider,
        "readouts": [readout("α", "alpha", texts, meaning), *own["readouts"]],
        "warnings": _warnings(analysis),
        "charts": [chart.live() for chart in own["charts"]],
    }
    if not rows:
        _hide_values(figures, analysis.setup.frame.columns)
    return figures


def _sentence(analysis: Analysis, alphas: Floats) -> list[dict[str, Any]]:
    each = (analysis.rule.sentence(analysis, alpha) for alpha in alphas.tolist())
    parts = zip_longest(*each, fillvalue="")
    return [{"texts": per_stop(texts), "certain": at % 2 == 1} for at, texts in enumerate(parts)]


def _warnings(analysis: Analysis) -> list[dict[str, str]]:
    # Here the lack of rows is told for the α on screen instead.
    fixed = set(too_few_rows(analysis, usual_alpha(analysis.plan)))
    tried = analysis.rule.states_confidence and sentences.attempts_caution(analysis.attempts)
    found = [tried, *analysis.warnings]
    return [{"text": warning} for warning in found if warning and warning not in fixed]


def _hide_values(figures: dict[str, Any], columns: Iterable[str]) -> None:
    """Messages quote rare classes and groups, which may be one row's. Columns' names may stay."""
    kept = {quoted([name]) for name in (*columns, "any label")}

    def hidden(text: str) -> str:
        return _QUOTED.sub(lambda found: found[0] if found[0] in kept else "(hidden)", text)

    for message in (*figures["warnings"], *figures["status"], *figures["goals"]):
        message["text"] = hidden(message["text"])
