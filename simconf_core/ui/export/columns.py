"""Which columns an export has, besides the sets at the α on screen."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from simconf_core.analysis import Analysis, fitted_state, with_attempts
from simconf_core.export.batches import Batch
from simconf_core.storage.archive import AbsentEstimator
from simconf_core.ui import text
from simconf_core.ui.state import session
from simconf_core.ui.state.workspace import Workspace


def choose_columns(
    workspace: Workspace, analysis: Analysis, batch: Batch, notices: DeltaGenerator
) -> Batch:
    """A missing model is told among the `notices`, as the options may be folded away."""
    state, pins = workspace.state, () if workspace.own_alphas else workspace.pins
    with st.container(horizontal=True, gap="medium"):
        details = state.setup.task.has_target and st.checkbox(
            "Add details",
            True,
            help="The model's own prediction for each row, and how sure it is.",
            **text.kept("details"),
        )
        alphas = ", ".join(f"{alpha:g}" for alpha in sorted({workspace.alpha, *pins}))
        beside = bool({*pins} - {workspace.alpha}) and st.checkbox(
            "Every pinned α, side by side", help=f"α = {alphas}", **text.kept("side by side")
        )
    if details and batch.sets.DETAILS_NEED_MODEL and not state.scorer:
        with notices:
            _offer_refit(workspace, analysis)
    pins = pins if beside else ()
    return workspace.remember(
        "columns",
        (batch, details, pins, state),
        lambda: replace(batch, state=state, details=details, pins=pins),
    )


def _offer_refit(workspace: Workspace, analysis: Analysis) -> None:
    """A saved analysis has its rows' sets, but not the model that gave them."""
    if isinstance(analysis.plan.model, AbsentEstimator):
        st.caption("The probabilities are left out: a saved file does not hold your own estimator.")
    elif workspace.state.setup.supplied or st.button(
        "Fit the model again, to add the probabilities"
    ):
        with st.spinner("Computing the probabilities"):
            fit_again(workspace, analysis)
        st.rerun()


def fit_again(workspace: Workspace, analysis: Analysis) -> None:
    before = workspace.state.guarantee
    if fitted_state(analysis).guarantee is not before:
        workspace.follow(analysis, with_attempts(analysis))  # A copy, so that all is drawn anew.
        session.note_seen(workspace)
        st.rerun()
