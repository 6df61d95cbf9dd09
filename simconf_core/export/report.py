"""The certificate as one HTML page, and the zip that holds it beside the sets."""

import io
import json
import zipfile
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from simconf_core.analysis import Analysis, record_of, wording
from simconf_core.analysis.curve import curve_at
from simconf_core.bands.alphas import alpha_stops
from simconf_core.export.charts import CHART_CSS
from simconf_core.export.readouts import (
    both_charts,
    ceiling_percent,
    percent,
    plan_lines,
    size_column,
)
from simconf_core.planning.labels import label_text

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
th { font-weight: 500; } th[scope=row] { width: 40%; }
tr, li, .charts { break-inside: avoid; }
@page { margin: 15mm; } @media print { body { margin: 0; font-size: 10pt; } }
"""


def certificate_json(facts: dict[str, Any]) -> str:
    return json.dumps(facts, indent=2, ensure_ascii=False, allow_nan=False)


def report(analysis: Analysis, alpha: float) -> str:
    """The certificate and the two charts, as an HTML page that loads nothing and prints well."""
    facts, record = analysis.certificate(alpha), record_of(analysis)
    alphas = np.union1d(alpha_stops(analysis.plan.alpha_range), [facts["alpha"]])
    stop = int(np.searchsorted(alphas, facts["alpha"]))
    charts = "".join(chart.html(stop) for chart in both_charts(record, curve_at(record, alphas)))
    versions = ", ".join(f"{name} {version}" for name, version in facts["versions"].items())
    origin = [("Fingerprint of the data (SHA-256)", facts["fingerprint"]), ("Versions", versions)]
    notes = "".join(f"<li>{escape(note)}</li>" for note in facts["warnings"])
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    sections = {
        "Result": _pairs(_result(analysis, facts)),
        "Groups": _groups(facts["groups"], decimals) if facts["groups"] else "",
        "Notes and warnings": f"<ul>{notes}</ul>" if notes else "<p>None.</p>",
        "Plan": _pairs([*plan_lines(record), ("Attempts on this data", str(facts["attempts"]))]),
        "Origin": _pairs(origin),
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


def bundle(analysis: Analysis, alpha: float, sets_name: str, sets: bytes) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(sets_name, sets)
        archive.writestr("certificate.json", certificate_json(analysis.certificate(alpha)))
        archive.writestr("certificate.html", report(analysis, alpha))
    return packed.getvalue()


def _result(analysis: Analysis, facts: dict[str, Any]) -> list[tuple[str, str]]:
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    upper = " (a separate 1 − δ statement)" if facts["upper_bound_is_separate"] else ""
    lines = [
        ("α", f"{facts['alpha']:g}"),
        ("Confidence", wording.plain_percent(facts["confidence"])),
        ("Certified coverage", wording.floor_percent(facts["coverage_lower"], decimals)),
        ("Upper bound on coverage", ceiling_percent(facts["coverage_upper"], decimals) + upper),
        ("Test coverage (estimate)", percent(facts["test_coverage"], decimals)),
    ]
    column, title = size_column(record_of(analysis))
    if column == "mean_size":
        lines.append((f"{title} (estimate)", wording.number(float(facts["mean_size"]))))
    lines.append(("Calibration rows, n", f"{facts['n']:,}"))
    if not facts["groups"]:
        lines += [("Rank", f"{facts['rank']:,}"), ("Threshold", str(facts["threshold"]))]
        lines.append(("Cut-off, with a margin for rounding", str(facts["cutoff"])))
    return lines


def _pairs(pairs: Iterable[tuple[str, str]]) -> str:
    rows = (f'<tr><th scope="row">{escape(k)}</th><td>{escape(v)}</td></tr>' for k, v in pairs)
    return f"<table>{''.join(rows)}</table>"


def _groups(groups: list[dict[str, Any]], decimals: int) -> str:
    titles = (
        "Group",
        "n",
        "Rank",
        "Threshold",
        "Cut-off",
        "Certified",
        "Test rows",
        "Test coverage",
    )
    rows = ["".join(f"<th>{title}</th>" for title in titles)]
    thresholds, cutoffs = (
        wording.rounded_up(g[k] for g in groups) for k in ("threshold", "cutoff")
    )
    for group, threshold, cutoff in zip(groups, thresholds, cutoffs, strict=True):
        cells = (
            label_text(group["group"]),
            f"{group['n']:,}",
            f"{group['rank']:,}",
            threshold,
            cutoff,
            wording.floor_percent(group["coverage_lower"], decimals),
            f"{group['test_rows']:,}",
            percent(group["test_coverage"]),
        )
        rows.append("".join(f"<td>{escape(cell)}</td>" for cell in cells))
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
