"""Every figure that Explore shows, for every stop. The browser only looks them up.

A figure is one value, or a list with a value for each stop. `runs` are the stops at which a fact
turns true, false, true again, and so on. A user's words are never markup, but in a chart's `html`.
"""

import re
import secrets
from typing import Any

import numpy as np

from simconf_core import wording
from simconf_core.arrays import Floats
from simconf_core.errors import quoted
from simconf_core.frames.labels import label_text
from simconf_core.plan import target_title
from simconf_core.state import State
from simconf_core.views.charts import ALPHA_TITLE
from simconf_core.views.choices import models_panel, weak_line
from simconf_core.views.kinds import view_of
from simconf_core.views.pictures.labels import FEWEST_ROWS_TO_NAME
from simconf_core.views.stops import changes, live_view
from simconf_core.views.tiles import readout, sentence

_QUOTED = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")


def all_figures(state: State, alphas: Floats, table_name: str, rows: bool = True) -> dict[str, Any]:
    """Without `rows`, nothing in them shows a row of the table."""
    target, guarantee = target_title(state.plan), state.guarantee
    own = view_of(guarantee).figures(
        state, guarantee.curve(alphas), rows and len(state.evaluation) > 0
    )
    slider = {
        "title": ALPHA_TITLE,
        "ends": ["safer, larger sets", "smaller sets, more misses"],
        "stub": f"too few {state.setup.noun}s",
        "view": live_view(changes(guarantee, alphas), len(alphas)),
        "uncertified": guarantee.uncertified(alphas),
    } | own.get("slider", {})
    digits = wording.percent_decimals(state.plan.alpha_range) + 2
    texts = (np.format_float_positional(alpha, min_digits=digits) for alpha in alphas)
    subject = [table_name, target and f"predicting {target}"]
    figures = own | {
        "id": secrets.token_hex(8),
        "alphas": alphas.tolist(),
        "subject": " · ".join(part for part in subject if part),
        "sentence": own.get("sentence") or _sentence(state, alphas),
        "slider": slider,
        "readouts": [readout("α", "alpha", texts, ""), *own["readouts"]],
        "warnings": _warnings(state),
        "weak": weak_line(state, alphas),
        "panels": [*own["panels"], *models_panel(state, alphas)],
        "charts": [chart.live() for chart in own["charts"]],
    }
    if not rows:
        _hide_values(figures, state)
    return figures


def _sentence(state: State, alphas: Floats) -> list[dict[str, Any]]:
    return sentence(state.guarantee.sentence(alpha, state.confidence) for alpha in alphas.tolist())


def _warnings(state: State) -> list[dict[str, str]]:
    return [{"text": text} for text in (*state.attempt_cautions, *state.warnings_at_any_alpha)]


def _hide_values(figures: dict[str, Any], state: State) -> None:
    """Messages quote rare classes and groups, which may be one row's. Common classes stay."""
    labels, truth = state.setup.labels, state.evaluation.truth
    counts = np.bincount(truth, minlength=len(labels)) if labels else np.empty(0)
    common = [labels.values[at] for at in np.flatnonzero(counts >= FEWEST_ROWS_TO_NAME)]
    named = (*state.setup.frame.columns, *common, *map(label_text, common), "any label")
    kept = {quoted([name]) for name in named}

    def hidden(text: str) -> str:
        return _QUOTED.sub(lambda found: found[0] if found[0] in kept else "(hidden)", text)

    for message in (*figures["warnings"], *figures["status"], *figures["goals"]):
        message["text"] = hidden(message["text"])
    # With time, the sentence names the least covered group, which may be a series.
    for part in filter(None, [figures["weak"], *(figures["sentence"] if state.plan.time else ())]):
        texts = part["texts"]
        part["texts"] = hidden(texts) if isinstance(texts, str) else list(map(hidden, texts))
    for panel in figures["panels"]:
        if panel["kind"] == "worst":
            panel["names"] = {}
