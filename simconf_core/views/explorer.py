"""The explorer's files, and the one page that they make with an analysis's figures."""

import json
from html import escape
from pathlib import Path

from simconf_core.analysis import Analysis, state_of
from simconf_core.guarantees.base import Alpha
from simconf_core.state import State
from simconf_core.views.charts import CHART_CSS
from simconf_core.views.figures import all_figures
from simconf_core.views.forecasts import add_series_for_a_file
from simconf_core.views.stops import opening_alpha, slider_stops

FOLDER = Path(__file__).with_name("component")
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'"


def source(*names: str) -> str:
    return "".join((FOLDER / name).read_text(encoding="utf-8") for name in names)


HTML = source("explorer.html")
CSS = CHART_CSS + source("explorer.css")
SCRIPT = source(
    "nodes.js", "panels.js", "decisions.js", "replay.js", "forecasts.js", "charts.js", "explorer.js"
)


def explorer(analysis: Analysis, alpha: Alpha | None = None, *, rows: bool = False) -> str:
    """
    Write the Explore page as HTML that needs no server.

    Whoever opens it can drag α. By default it holds totals, the names of columns and common
    classes, but no rows.

    Parameters
    ----------
    analysis : Analysis
        The analysis.
    alpha : float or dict, optional
        The α that it opens on. By default it is the saved one, or one near 0.1.
    rows : bool, default=False
        Whether it may show single rows of your table.

    Returns
    -------
    str
        The page.

    See Also
    --------
    report : A still page about one α.

    Examples
    --------
    >>> import simconf_core as sc
    >>> from sklearn.datasets import load_diabetes
    >>> table = load_diabetes(as_frame=True).frame
    >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
    >>> "It holds no rows of the table." in sc.explorer(analysis)
    True
    """
    alpha = analysis.alpha if alpha is None else alpha
    return page(state_of(analysis), alpha, analysis.pins, rows)


def page(state: State, alpha: Alpha | None, pins: tuple[float, ...], rows: bool) -> str:
    alpha, own = state.slider_and_own(opening_alpha(state.guarantee) if alpha is None else alpha)
    state = state.with_own_alphas(own)
    pins = tuple(map(state.checked, pins))
    figures = all_figures(state, slider_stops(state.guarantee, [alpha, *pins]), "", rows)
    add_series_for_a_file(state, figures, alpha)
    data = json.dumps(
        figures | {"alpha": alpha, "pins": pins}, separators=(",", ":"), allow_nan=False
    )
    # With no "<" in it, no label can end the script.
    data = data.replace("<", r"\u003c")
    holds = "It holds some rows of the table." if rows else "It holds no rows of the table."
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"<title>simconf explorer</title><style>{source('shared.css', 'offline.css')}{CSS}</style>"
        f"<body>{HTML}<footer>{escape(state.scope)} This page was made by simconf. "
        f'{holds}</footer><script type="module">const figures = {data};\n'
        f"{SCRIPT}{source('offline.js')}</script></html>"
    )


def in_notebook(analysis: Analysis) -> str:
    """A frame keeps the notebook's styles and keys apart from the explorer's."""
    return (
        '<iframe title="simconf explorer" style="width:100%;height:760px;border:0" '
        f'srcdoc="{escape(explorer(analysis))}"></iframe>'
    )
