import streamlit as st

from simconf_core.ui import navigation, text
from simconf_core.ui.check.one_alpha import show_comparison, why_not_compared
from simconf_core.ui.state import session

st.title("The price of picking by eye")
workspace, _ = session.need_analysis()
if reason := why_not_compared(workspace.state):
    text.notice(reason)
else:
    st.write(
        "simconf lets you look at the results before you pick α, the share of rows that the sets "
        "may miss. The usual methods need one α that was fixed beforehand. Here is what they would "
        "give with your model and your rows."
    )
    text.notice(
        "These methods are not valid for an α picked by eye, and certify no groups. They are here "
        "only to compare.",
        "warning",
    )
    show_comparison(workspace)
navigation.button("explore", "Back to Explore", primary=False)
