import streamlit as st

from simconf_core import InputError, wording
from simconf_core.analysis.history import confidence, distinct
from simconf_core.ui import navigation, text
from simconf_core.ui.calibrate.outlook import show_reach, show_split
from simconf_core.ui.calibrate.plan_form import PlanForm
from simconf_core.ui.state import session
from simconf_core.views.readouts import plan_lines

workspace = session.need_table()
assert workspace.upload and workspace.upload.table

st.title("Fix the plan, then calibrate")
if session.follow_job(workspace):
    navigation.go("explore")
st.write(
    "Everything on this page is fixed before you see any result. The coverage is not: you pick it "
    "by eye on the next page. The defaults suit most tables."
)

outlook = st.container()
try:
    form = PlanForm(workspace, workspace.upload.table.frame)
    form.basics()
    short_table = st.container()
    with st.expander("Advanced: model, score, split and band"):
        form.advanced()
    with short_table:
        form.offer_all_rows()
    setup = workspace.setup()
    with outlook:
        show_split(setup)
        show_reach(setup)
except InputError as error:
    text.notice(str(error), "error")
    navigation.button("data", "Back to Data", primary=False)
    st.stop()

earlier, attempt = workspace.attempts()
if earlier and len(distinct([*earlier, attempt])) > len(earlier):
    text.notice(
        f"You have seen results on this data, so this is attempt {len(earlier) + 1}. "
        "Picking among the attempts leaves "
        f"{wording.plain_percent(confidence([*earlier, attempt]))} confidence, and the certificate "
        "will say so.",
        "warning",
    )
if st.button("Calibrate", type="primary"):
    workspace.start()
    st.rerun()

if workspace.analysis and workspace.analysed is workspace.upload:
    st.subheader("The plan behind your current results")
    text.table((), plan_lines(workspace.analysis))
