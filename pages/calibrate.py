import streamlit as st

from simconf_core import InputError, wording
from simconf_core.analysis.checks.forecasts import ignored_forecasts
from simconf_core.errors import counted
from simconf_core.models.recipe import winner_sentence
from simconf_core.state.attempts import confidence, distinct
from simconf_core.ui import navigation, text
from simconf_core.ui.calibrate.doubts import show_doubts
from simconf_core.ui.calibrate.outlook import show_reach, show_split, show_subject
from simconf_core.ui.calibrate.plan_form import PlanForm
from simconf_core.ui.calibrate.previews import show_previews
from simconf_core.ui.state import session
from simconf_core.views.readouts import plan_lines

workspace = session.need_table()
assert workspace.upload and workspace.upload.table

st.title("Fix the plan, then calibrate")
if session.follow_job(workspace) and not workspace.previewing:
    navigation.go("explore")
subject, outlook = st.container(), st.container()
try:
    form = PlanForm(workspace, workspace.upload.table.frame)
    form.basics()
    short_table = st.container()
    with st.expander("Advanced: goal, groups, model, split and band"):
        form.advanced()
    with short_table:
        form.confidence()
        form.offer_all_rows()
    setup = workspace.setup()
    with subject:
        show_subject(workspace.upload.name, setup)
        show_doubts(workspace, setup)
    with outlook:
        show_split(setup)
        show_reach(setup, workspace.remember("misreading", setup, lambda: ignored_forecasts(setup)))
except InputError as error:
    text.notice(str(error), "error")
    navigation.button("data", "Back to Data", primary=False)
    st.stop()

(earlier, attempt), spent = workspace.attempts(), workspace.spent_previews()
made = distinct([*earlier, *spent, attempt])
if len(made) > max(len(earlier), 1) and setup.promise.STATES_CONFIDENCE:
    previewed = len(distinct([*earlier, *spent])) - len(earlier)
    reason = "You have seen results on this data"
    if previewed:
        reason = f"With this split, rows that {counted(previewed, 'preview')} read will calibrate"
    way_out = ""
    if previewed and workspace.has_free_preview():
        way_out = " The earlier split and seed would not cost that."
    text.notice(
        f"{reason}, so this is attempt {len(made)}. Picking among the attempts leaves "
        f"{wording.plain_percent(confidence(made))} confidence, and the certificate will say so, "
        "as will those of your earlier attempts." + way_out,
        "warning",
    )
if workspace.analysis and workspace.state.batches:
    text.notice(
        f"Calibrating starts again from the table, without your "
        f"{counted(len(workspace.state.batches), 'update')}. To keep them, save the analysis on "
        "the Export page first.",
        "warning",
    )
with st.container(horizontal=True, vertical_alignment="center"):
    if st.button("Calibrate", type="primary"):
        workspace.start()
        st.rerun()
    st.caption("The defaults suit most tables. You pick the coverage next, by eye.")

if not setup.plan.time:
    with st.expander("Not sure? Preview plans first, for free", expanded=bool(workspace.previews)):
        show_previews(workspace, setup)

if workspace.analysis and workspace.analysed is workspace.upload:
    st.subheader("The plan behind your current results")
    if len(workspace.state.tried) > 1:
        text.paragraph(winner_sentence(workspace.state.tried, workspace.state.plan.side))
    text.table((), plan_lines(workspace.state))
