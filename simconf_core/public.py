"""The public names. The package imports them from here when the first is asked for."""

from simconf_core.analysis import Analysis, analyze, load
from simconf_core.analysis.certificate_keys import Certificate
from simconf_core.analysis.preview import preview
from simconf_core.bands import make_band
from simconf_core.calibration import calibrate
from simconf_core.errors import InputError, SimconfWarning
from simconf_core.export.report import report
from simconf_core.export.side_by_side import side_by_side
from simconf_core.plan import PREDICTION, Plan
from simconf_core.tables import read_table
from simconf_core.version import __version__
from simconf_core.views.explorer import explorer, in_notebook

__all__ = [
    "PREDICTION",
    "Analysis",
    "Certificate",
    "InputError",
    "Plan",
    "SimconfWarning",
    "__version__",
    "analyze",
    "calibrate",
    "explorer",
    "load",
    "make_band",
    "preview",
    "read_table",
    "report",
    "side_by_side",
]

# Set here, as the analysis knows nothing of how it is shown.
Analysis._repr_html_ = in_notebook  # type: ignore[attr-defined]
