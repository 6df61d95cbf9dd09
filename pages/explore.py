import streamlit as st

from simconf_core.analysis.checks.cautions import too_few_rows
from simconf_core.ui import text
from simconf_core.ui.explore import details
from simconf_core.ui.explore.explorer import show_explorer
from simconf_core.ui.explore.mathematics import mathematics
from simconf_core.ui.state import session
from simconf_core.views.readouts import plan_lines

workspace, analysis = session.need_analysis()

show_explorer(workspace, analysis)
alpha = workspace.alpha
for caution in too_few_rows(analysis, alpha):
    text.notice(caution, "warning")

if analysis.plan.by is not None:
    details.show_certified_groups(analysis, alpha)
if analysis.has_test_rows and len(analysis.shown) and analysis.rule.bands:
    details.show_coverage_by(workspace, analysis, alpha)

with st.expander("What is guaranteed, and the mathematics"):
    text.paragraph(analysis.rule.scope())
    st.write(mathematics(analysis.plan))
if len(analysis.tried) > 1:
    with st.expander("How the model was chosen"):
        details.show_choice(analysis)
with st.expander("The plan, now fixed"):
    text.table((), plan_lines(analysis))
    text.notes(analysis.setup.notes)
