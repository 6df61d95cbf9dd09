"""The certificate as one HTML page, and the zip that holds it beside the sets."""

import io
import json
import zipfile
from html import escape
from typing import Any

import numpy as np

from simconf_core.analysis import Analysis, state_of
from simconf_core.guarantees.base import Alpha, alpha_text
from simconf_core.views.charts import CHART_CSS
from simconf_core.views.kinds import view_of
from simconf_core.views.markup import table
from simconf_core.views.readouts import plan_lines
from simconf_core.wording import percent

MOST_WEAK_GROUPS = 20
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff;
  max-width: 56rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1rem; font-weight: 500; margin: 0; }
h2 { font-size: 1.05rem; margin: 1.3rem 0 0.3rem; break-after: avoid; }
.claim { font-size: 1.45rem; font-weight: 600; line-height: 1.3; margin: 0.4rem 0; }
.charts { display: grid; grid-template-columns: 1fr 1fr; gap: 1rem; margin-top: 1rem; }
.charts figcaption { min-height: 3rem; align-content: start; }
.charts figcaption b { width: 100%; }
table { border-collapse: collapse; width: 100%; }
th, td { text-align: left; vertical-align: top; padding: 0.15rem 0.6rem 0.15rem 0;
  border-bottom: 1px solid #dde1e6; overflow-wrap: anywhere; }
th { font-weight: 500; } td:first-child:nth-last-child(2) { width: 40%; }
tr, li, .charts { break-inside: avoid; }
@page { margin: 15mm; } @media print { body { margin: 0; font-size: 10pt; } }
"""


def certificate_json(facts: object) -> str:
    return json.dumps(facts, indent=2, ensure_ascii=False, allow_nan=False)


def report(analysis: Analysis, alpha: Alpha) -> str:
    """The certificate and the two charts, as an HTML page that loads nothing and prints well."""
    facts, state = analysis.certificate(alpha), state_of(analysis).at_alpha(alpha)[0]
    alphas = np.union1d(state.guarantee.stops, [facts["alpha"]])
    stop = int(np.searchsorted(alphas, facts["alpha"]))
    view, curve = view_of(state.guarantee), state.guarantee.curve(alphas)
    charts = "".join(chart.html(stop) for chart in view.charts(state, curve))
    versions = ", ".join(f"{name} {version}" for name, version in facts["versions"].items())
    origin = [("Fingerprint of the data (SHA-256)", facts["fingerprint"]), ("Versions", versions)]
    notes = "".join(f"<li>{escape(note)}</li>" for note in facts["warnings"])
    more = view.more_tables(state, facts["alpha"])
    is_stated = state.guarantee.states_coverage
    by_group = analysis.plan.by and is_stated
    sections = {
        "Result": table(
            (), [("α", alpha_text(state.settled(alpha))), *view.result_lines(state, facts)]
        ),
        **{title: table(*own) for title, own in more.items()},
        "Groups": table(*view.group_table(state, facts["alpha"])) if by_group else "",
        "Who is missed": _weak_groups(facts["weak_groups"]) if is_stated else "",
        "Notes and warnings": f"<ul>{notes}</ul>" if notes else "<p>None.</p>",
        "Plan": table((), [*plan_lines(state), ("Attempts on this data", str(facts["attempts"]))]),
        "Origin": table((), origin),
    }
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>simconf certificate, α = {facts['alpha']:g}</title>"
        f"<style>{CHART_CSS}{_STYLE}</style><h1>simconf certificate</h1>"
        f'<p class="claim">{escape(facts["guarantee"])}</p><p>{escape(facts["scope"])}</p>'
        f'<div class="charts">{charts}</div>'
        + "".join(f"<h2>{title}</h2>{body}" for title, body in sections.items() if body)
        + "</html>"
    )


def _weak_groups(found: list[dict[str, Any]] | None) -> str:
    if not found:
        return "" if found is None else "<p>No group of test rows falls clearly short.</p>"
    rows = (
        (own["column"], own["group"], f"{own['rows']:,}", percent(own["coverage"]))
        for own in found[:MOST_WEAK_GROUPS]
    )
    return table(("Column", "Group", "Test rows", "Promise kept (estimate)"), rows)


def bundle(analysis: Analysis, alpha: Alpha, sets_name: str, sets: bytes) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(sets_name, sets)
        archive.writestr("certificate.json", certificate_json(analysis.certificate(alpha)))
        archive.writestr("certificate.html", report(analysis, alpha))
    return packed.getvalue()
