import streamlit as st

from simconf_core.ui import navigation, text
from simconf_core.ui.export import downloads
from simconf_core.ui.state import session

workspace, analysis = session.need_analysis()

with st.container(horizontal=True, vertical_alignment="center"):
    at = "each group's α" if workspace.own_alphas else f"α = {workspace.alpha:g}"
    st.title(f"Export at {at}", width="content")
    navigation.button("explore", "Change α", primary=False)
text.claim(workspace.state.sentence(workspace.asked))

if batch := downloads.choose_rows(workspace, analysis):
    downloads.offer_sets(workspace, analysis, batch)

left, middle, right = st.columns(3, gap="large")
with left:
    st.subheader("For a reviewer")
    st.write("The certificate records the guarantee, the plan and the warnings, without your rows.")
    downloads.offer_certificate(workspace, analysis)
with middle:
    st.subheader("For a colleague")
    st.write(
        "One file in which to drag α, with nothing to install. It holds no rows unless you ask."
    )
    downloads.offer_explorer(workspace)
with right:
    st.subheader("For next month")
    st.write("Open it on the Data page, or give it to `simconf apply`.")
    downloads.offer_analysis(workspace, analysis)

downloads.offer_sql(workspace, analysis)
downloads.offer_deletion(workspace)
