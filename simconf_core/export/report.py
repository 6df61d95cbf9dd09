"""The report as one HTML page, and the zip that holds it beside the sets."""

import io
import json
import zipfile
from collections.abc import Iterable
from html import escape
from os import PathLike
from pathlib import Path, PurePath
from typing import Any

from simconf_core.analysis import Analysis, state_of
from simconf_core.guarantees.base import Alpha, alpha_text
from simconf_core.views.charts import CHART_CSS
from simconf_core.views.report import first_page
from simconf_core.views.report.audit_trail import audit_trail

_STYLE = Path(first_page.__file__).with_name("report.css").read_text(encoding="utf-8")


def certificate_json(facts: object) -> str:
    return json.dumps(facts, indent=2, ensure_ascii=False, allow_nan=False)


def report(
    analysis: Analysis,
    alpha: Alpha,
    *,
    source: str | PathLike[str] | None = None,
    notes: Iterable[str] = (),
) -> str:
    """
    Write the certificate as an HTML page.

    It has one page for a manager, and then the audit trail. It loads nothing from elsewhere, and
    prints well.

    Parameters
    ----------
    analysis : Analysis
        The analysis.
    alpha : float or dict
        The share of new rows that may be missed. With `by`, it may be a dict with a value for each
        group.
    source : str or path, optional
        The analysed file. Only its name is shown.
    notes : iterable of str, optional
        More sentences for the audit trail, such as the `notes` of `read_table`.

    Returns
    -------
    str
        The page.

    See Also
    --------
    Analysis.certificate : The same as a dict.

    Examples
    --------
    >>> import simconf_core as sc
    >>> from sklearn.datasets import load_diabetes
    >>> table = load_diabetes(as_frame=True).frame
    >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
    >>> from pathlib import Path
    >>> Path("report.html").write_text(sc.report(analysis, 0.1), encoding="utf-8") > 0
    True
    """
    facts: dict[str, Any] = dict(analysis.certificate(alpha))
    state = state_of(analysis).at_alpha(alpha)[0]
    name = PurePath(source).name if source else None
    notes = [notes] if isinstance(notes, str) else notes
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f"<title>{escape(first_page.title(state))}: simconf report</title>"
        f"<style>{CHART_CSS}{_STYLE}</style>"
        + first_page.first_page(state, facts, name)
        + audit_trail(state, facts, alpha_text(state.settled(alpha)), notes)
        + "</html>"
    )


def bundle(analysis: Analysis, alpha: Alpha, sets_name: str, sets: bytes, page: str) -> bytes:
    """`page` is the report."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(sets_name, sets)
        archive.writestr("certificate.json", certificate_json(analysis.certificate(alpha)))
        archive.writestr("certificate.html", page)
    return packed.getvalue()
