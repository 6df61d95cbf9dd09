"""The pages for a reviewer: the certificate's figures, the two charts, the plan and every note."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from simconf_core.state import State
from simconf_core.views.kinds import view_of
from simconf_core.views.markup import table
from simconf_core.views.readouts import plan_lines
from simconf_core.views.report.doubts import doubts
from simconf_core.views.report.first_page import MOST_WEAK_GROUPS, bullets, weak_list

MOST_LISTED_GROUPS = 20
_ROUNDED = "Thresholds are rounded here. To apply one, take it from the certificate as JSON."


def audit_trail(state: State, facts: dict[str, Any], alpha_text: str, read: Iterable[str]) -> str:
    """`read` says what was done to the file as it was read."""
    view, alpha = view_of(state.guarantee), facts["alpha"]
    is_stated, weak = state.guarantee.states_coverage, facts["weak_groups"] or []
    versions = ", ".join(f"{name} {version}" for name, version in facts["versions"].items())
    origin = [
        ("Fingerprint of the data (SHA-256)", facts["fingerprint"]),
        ("Model and score, in code", f"{state.recipe.model}, {state.recipe.score}"),
        ("Versions", versions),
    ]
    notes = dict.fromkeys([*facts["warnings"], *doubts(state), *read])
    sections = {
        "Result": table((), [("α", alpha_text), *view.result_lines(state, facts)])
        + f'<p class="quiet">{_ROUNDED}</p>',
        **{title: table(*own) for title, own in view.more_tables(state, alpha).items()},
        "Groups": table(*view.group_table(state, alpha)) if state.plan.by and is_stated else "",
        "Groups that fall short": weak_list(state, weak[:MOST_LISTED_GROUPS])
        if is_stated and len(weak) > MOST_WEAK_GROUPS
        else "",
        "Notes and warnings": bullets(notes) or "<p>None.</p>",
        "Plan": table((), [*plan_lines(state), ("Attempts on this data", str(facts["attempts"]))]),
        "Origin": table((), origin),
    }
    return (
        f'<section id="audit-trail"><h1>Audit trail</h1><p>{escape(facts["scope"])}</p>'
        f'<div class="charts">{_charts(state, alpha)}</div>'
        + "".join(
            f'<h2>{title}</h2><div class="wide">{body}</div>'
            for title, body in sections.items()
            if body
        )
        + "</section>"
    )


def _charts(state: State, alpha: float) -> str:
    alphas = np.union1d(state.guarantee.stops, [alpha])
    charts = view_of(state.guarantee).charts(state, state.guarantee.curve(alphas))
    return "".join(chart.html(int(np.searchsorted(alphas, alpha))) for chart in charts)
