import streamlit as st

from simconf_core import InputError, make_band
from simconf_core.bands import BAND_NAMES
from simconf_core.bands.sample_size import MOST_ROWS, rows_needed
from simconf_core.ui import band_charts, text
from simconf_core.ui.calibrate.plan_form import DELTAS
from simconf_core.ui.calibrate.titles import band_title, confidence_title
from simconf_core.ui.state import session

st.title("Compare the bands, and plan your rows")
st.write(
    "A band is what makes the guarantee hold for every α at once. It depends only on the number "
    "of calibration rows, so looking here costs nothing. The default, Tight, suits most work."
)

start = band_charts.starting_point(session.current())
deltas = sorted({*DELTAS, start.delta}, reverse=True)
cells = st.columns(4)
# A new starting point makes new widgets.
n = cells[0].number_input("Calibration rows", 1, MOST_ROWS, start.n, 100, **text.kept(f"n {start}"))
delta = cells[1].selectbox(
    "Confidence", deltas, deltas.index(start.delta), confidence_title, **text.kept(f"δ {start}")
)
low, high = sorted(
    cell.number_input(
        label,
        min(end, 0.000001),
        max(end, 0.999999),
        end,
        0.001,
        "%g",
        **text.kept(f"{label} {start}"),
    )
    for cell, label, end in zip(cells[2:], ("Smallest α", "Largest α"), start.ends, strict=True)
)
with st.container(horizontal=True, vertical_alignment="bottom"):
    names = st.pills(
        "Bands",
        BAND_NAMES,
        selection_mode="multi",
        default=BAND_NAMES[:3],
        format_func=band_title,
        wrap=True,
        help=f"In Python and the command, in this order: {', '.join(BAND_NAMES)}.",
        **text.kept("bands"),
    )
    one_sided = st.checkbox(
        "One-sided",
        help="Bound the coverage only from below, as Tight always does.",
        **text.kept("one-sided"),
    )

bands = {}
with st.spinner("Computing the bands exactly"):
    for name in names or BAND_NAMES[:1]:
        try:
            bands[name] = make_band(n, delta, name, (low, high), one_sided=one_sided)
        except InputError as error:
            text.notice(str(error), "warning")
    theories = {name: band_charts.comparison(band) for name, band in bands.items()}
if not bands:
    st.stop()

band_charts.show_summary(bands, theories)
left, right = st.columns(2, gap="large")
with left:
    st.subheader("What each band costs")
    st.caption(
        "Coverage paid beyond the least that one α, fixed in advance, needs. Lower is better."
    )
    band_charts.show_by_alpha(theories, "price", "Extra coverage")
with right:
    st.subheader("The bands side by side")
    st.caption("How far true coverage may be from what the calibration rows show.")
    band_charts.show_shapes(bands)

st.subheader("How many calibration rows do I need?")
cells = st.columns(4)
alpha = cells[0].number_input(
    "To certify α",
    low,
    high,
    min(max(0.05, low), high),
    0.01,
    "%g",
    **text.kept(f"goal {low} {high}"),
)
excess = cells[1].number_input(
    "With extra coverage of at most (points)", 0.05, 50.0, 2.0, 0.5, "%g", **text.kept("excess")
)
method = cells[2].selectbox("With the band", bands, format_func=band_title, **text.kept("planned"))
with st.spinner("Searching"):
    needed = rows_needed(
        lambda rows: make_band(rows, delta, method, (low, high), one_sided=one_sided),
        alpha,
        excess / 100,
    )
if needed is None:
    text.notice("That takes more rows than this band allows. Allow more extra coverage.", "warning")
else:
    text.notice(
        f"About {needed:,} calibration rows certify α = {alpha:g}. The sets then cover at most "
        f"{min(100 * (1 - alpha) + excess, 100):.10g}% on average, or more if the model gives "
        "many rows exactly the same error."
    )

with st.expander("The paper's theorems: one fixed α, and the slack"):
    left, right = st.columns(2, gap="large")
    with left:
        st.caption(
            "For one fixed α, the exact probability that coverage reaches 1 − α. Dotted: the "
            "paper's bound 1 − κ."
        )
        band_charts.show_by_alpha(theories, "fixed_alpha_level", "Probability", "fixed_alpha_bound")
    with right:
        st.caption(
            "The slack R: if no scores tie, coverage is at most 1 − α + R. Dotted: the paper's "
            "bound on R."
        )
        band_charts.show_by_alpha(theories, "slack", "Slack", "slack_bound")
