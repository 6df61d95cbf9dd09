"""The table that ends a simulation."""

import math

import streamlit as st

from simconf_core.ui import text


def show_shares(own: float, rival: str, rivals: float, delta: float, draws: int) -> None:
    methods = (("simconf", own, f"at least {100 * (1 - delta):g}%"), (rival, rivals, "no promise"))
    text.table(
        ("Method", "Holds at every α", "Sampling error", "Promised"),
        (
            (
                name,
                f"{share:.1%} of draws",
                f"± {100 * math.sqrt(share * (1 - share) / draws):.1f} points",
                promise,
            )
            for name, share, promise in methods
        ),
    )
    st.caption("These shares are estimates, so one can fall a little under its promise by chance.")
