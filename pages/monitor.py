import streamlit as st

from simconf_core.ui import text
from simconf_core.ui.monitor import following
from simconf_core.ui.state import session

workspace, analysis = session.need_analysis()
alpha, tracked = workspace.asked, not workspace.state.guarantee.STATES_CONFIDENCE

st.title("Keep it up to date" if tracked else "Does it still hold?")
if "updated" in st.session_state:
    text.notice(st.session_state.pop("updated"))
text.claim(workspace.state.sentence(alpha))
if tracked:
    st.write(
        "Upload later rows once their truth is known, and update with them. A file that keeps "
        "growing will do, as only its new rows are taken."
    )
    for caution in workspace.state.guarantee.cautions():
        text.notice(caution, "warning")
    following.offer_undo(workspace, analysis)
else:
    at = "each group's α" if workspace.own_alphas else f"α = {workspace.alpha:g}"
    st.write(
        f"Upload the rows that you predicted at {at}, once their truth is known. Add to "
        "the same file and check it as often as you like: while the certificate is true, the "
        "chance that the alarm ever rings is at most 5%. Between checks, keep α and your "
        "choices as they are."
    )

if (upload := following.labelled_rows(workspace, analysis)) and upload.table:
    rows = upload.table.frame
    representative = bool(analysis.plan.weight and not analysis.plan.unit) and st.checkbox(
        "These rows come from the weighted population itself, and need no weights"
    )
    with st.spinner("Checking"):
        result = workspace.remember(
            "monitor",
            (analysis, alpha, upload, upload.options, representative),
            lambda: analysis.check(rows, alpha, representative=representative),
        )
    text.notice(result.message, "error" if result.alarm else "info")
    if tracked:
        following.offer_update(workspace, analysis, rows)
    following.show_history(result)
