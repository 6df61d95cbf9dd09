import streamlit as st

from simconf_core.ui import navigation, text
from simconf_core.ui.export import downloads, other_files
from simconf_core.ui.state import session
from simconf_core.ui.which_rows import choose_rows

workspace, analysis = session.need_analysis()

with st.container(horizontal=True, vertical_alignment="center"):
    at = "each group's α" if workspace.own_alphas else f"α = {workspace.alpha:g}"
    st.title(f"Export at {at}", width="content")
    navigation.button("explore", "Change α", primary=False)
text.claim(workspace.state.sentence(workspace.asked))

batch = choose_rows(workspace, analysis, "new" if workspace.new_rows else "unlabelled")
cautions = st.container()
with st.container(horizontal=True):
    main_button = st.container(width="content") if batch else None
    other_files.offer_report(workspace, analysis)
if batch and main_button:
    downloads.offer_results(workspace, analysis, batch, cautions, main_button)

with st.expander("More to download: the explorer, the saved analysis, the certificate"):
    left, middle, right = st.columns(3, gap="large")
    with left:
        st.markdown("**For a colleague**")
        st.write(
            "One file in which to drag α, with nothing to install. It holds no rows unless you ask."
        )
        other_files.offer_explorer(workspace)
    with middle:
        st.markdown("**For next month**")
        st.write("Open it on the Data page, or give it to `simconf apply`.")
        other_files.offer_analysis(workspace, analysis)
    with right:
        st.markdown("**For a program**")
        st.write(
            "The guarantee, the exact thresholds, the plan and the warnings, without your rows."
        )
        other_files.offer_certificate(workspace, analysis)

other_files.offer_sql(workspace, analysis)
