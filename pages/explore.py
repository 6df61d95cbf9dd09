import streamlit as st

from simconf_core.ui import text
from simconf_core.ui.explore import details
from simconf_core.ui.explore.case import show_case
from simconf_core.ui.explore.explorer import show_explorer
from simconf_core.ui.explore.rows import show_rows
from simconf_core.ui.export.columns import fit_again
from simconf_core.ui.state import session
from simconf_core.views.kinds import mathematics
from simconf_core.views.readouts import plan_lines

workspace, analysis = session.need_analysis()

show_explorer(workspace, analysis)
if workspace.state.setup.supplied and not workspace.state.scorer:
    fit_again(workspace, analysis)  # It only reads the columns again, so nobody is asked.
alpha, state = workspace.alpha, workspace.shown
for caution in state.guarantee.shortfall(alpha):
    text.notice(caution, "warning")

if analysis.plan.by is not None and state.guarantee.states_coverage:
    details.show_certified_groups(workspace)
if state.has_test_rows and state.guarantee.states_coverage:
    details.show_coverage_by(workspace)

details.show_more_tables(workspace)
show_case(workspace, analysis, show_rows(workspace, analysis))

with st.expander("What is guaranteed, and the mathematics"):
    text.paragraph(state.scope)
    st.write(mathematics(state.guarantee))
if len(state.tried) > 1:
    with st.expander("How the model was chosen"):
        details.show_choice(state)
with st.expander("The plan, now fixed"):
    text.table((), plan_lines(state))
    text.notes(state.setup.notes)
