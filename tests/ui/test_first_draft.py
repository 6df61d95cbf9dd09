"""What the dashboard proposes for a table of forecasts, before anything is chosen."""

import pytest

from simconf_core.tables import Table
from simconf_core.ui.data.columns_form import first_draft
from simconf_core.ui.state.upload import Upload
from simconf_core.ui.state.workspace import Workspace
from tests.planning.backtests import fable, named, nixtla, numbered, prophet, with_horizon

LAST = numbered(named(y="sold"))[["unique_id", "ds", "sold", "yhat", "cutoff"]]


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (nixtla(), ("y", "HW", "ds", "cutoff", None, "unique_id")),
        (prophet(), ("y", "yhat_lower", "ds", "cutoff", None, None)),
        (fable(), ("y", ".mean", "Date", None, "h", "Purpose")),
        (LAST, ("sold", "yhat", "ds", "cutoff", None, "unique_id")),
        (with_horizon("lead", named(HW="ours")), ("y", "ours", "ds", None, "lead", "unique_id")),
    ],
)
def test_the_whole_plan_is_drafted(frame, expected):
    workspace = Workspace("visitor")
    workspace.use(Upload("table", "key", Table(frame, ())))
    workspace.draft = first_draft(frame)
    workspace.assume_forecast()
    setup = workspace.setup()
    plan = setup.plan
    assert (
        plan.target,
        setup.inputs[0],
        plan.time,
        plan.origin,
        plan.horizon,
        plan.series,
    ) == expected
    assert workspace.bare_setup().inputs == setup.inputs
