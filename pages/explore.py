import streamlit as st

from simconf_core.ui import text
from simconf_core.ui.explore import details
from simconf_core.ui.explore.explorer import show_explorer
from simconf_core.ui.state import session
from simconf_core.views.kinds import mathematics
from simconf_core.views.readouts import plan_lines

workspace, analysis = session.need_analysis()

show_explorer(workspace, analysis)
alpha, state = workspace.alpha, workspace.state
for caution in state.guarantee.shortfall(alpha):
    text.notice(caution, "warning")

if analysis.plan.by is not None:
    details.show_certified_groups(state, alpha)
if state.evaluation.is_test and len(state.evaluation) and state.guarantee.bands:
    details.show_coverage_by(workspace, state, alpha)

with st.expander("What is guaranteed, and the mathematics"):
    text.paragraph(state.guarantee.scope())
    st.write(mathematics(state.guarantee))
if len(state.tried) > 1:
    with st.expander("How the model was chosen"):
        details.show_choice(state)
with st.expander("The plan, now fixed"):
    text.table((), plan_lines(state))
    text.notes(state.setup.notes)
