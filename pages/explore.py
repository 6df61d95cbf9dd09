import streamlit as st

from simconf_core.analysis import record_of, wording
from simconf_core.export.readouts import plan_lines
from simconf_core.ui import details, session, text
from simconf_core.ui.explorer import show_explorer

workspace, analysis = session.need_analysis()
record = record_of(analysis)

show_explorer(workspace, analysis)
alpha = workspace.alpha
details.show_rows_needed(record, alpha)

if analysis.plan.by is not None:
    details.show_certified_groups(record, alpha)
if record.has_test_rows:
    details.show_coverage_by(workspace, record, alpha)

with st.expander("What is guaranteed, and the mathematics"):
    st.write(wording.SCOPE)
    st.write(details.METHOD)
if len(record.tried) > 1:
    with st.expander("How the model was chosen"):
        details.show_choice(record)
with st.expander("The plan, now fixed"):
    text.table((), plan_lines(record))
    text.notes(record.setup.notes)
