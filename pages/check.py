import streamlit as st

from simconf_core.analysis import record_of
from simconf_core.bands import BAND_NAMES
from simconf_core.bands.planner import MOST_ROWS
from simconf_core.bands.resampling import DRAWS, common_span, compare_methods
from simconf_core.examples import simulation_errors
from simconf_core.planning import Plan
from simconf_core.ui import band_charts, session, text
from simconf_core.ui.plan_form import DELTAS, confidence_title

workspace = session.current()
record = record_of(workspace.analysis) if workspace.analysis else None
plan = record.setup.plan if record else Plan()

st.title("See the guarantee hold")
st.write(
    f"Here some scores stand for the whole population, so true coverage is known. The calibration "
    f"rows are drawn from them {DRAWS:,} times over, and each method is checked at every α."
)

cells = st.columns([3, 2, 2, 4])
key = f"check {id(record)}"  # A new analysis brings its own defaults.
sources = ["Your held-out scores", "An example: the paper's simulation"][0 if record else 1 :]
source = cells[0].selectbox("Scores", sources, key=f"{key} scores", persist_state="session")
own = record if source.startswith("Your") else None
rows = min(len(record.calibration_scores), MOST_ROWS) if record else 1000
n = cells[1].number_input(
    "Calibration rows", 1, MOST_ROWS, rows, 100, key=f"{key} rows", persist_state="session"
)
deltas = sorted({*DELTAS, plan.delta}, reverse=True)
delta = cells[2].selectbox(
    "Confidence",
    deltas,
    deltas.index(plan.delta),
    confidence_title,
    key=f"{key} delta",
    persist_state="session",
)
usual = list(dict.fromkeys([plan.band, "dw"]))
names = (
    cells[3].multiselect("Bands", BAND_NAMES, usual, key=f"{key} bands", persist_state="session")
    or usual[:1]
)

with st.spinner("Drawing"):
    alphas, outcomes = workspace.remember(
        "check",
        (own, n, delta, names, plan.alpha_range),
        lambda: compare_methods(
            own.held_out_scores if own else simulation_errors(), n, delta, plan.alpha_range, names
        ),
    )

split, pac, band = outcomes["split"], outcomes["pac-binomial"], outcomes[names[0]]
text.claim(
    f"An analyst who picks the α that looks best falls short {split.picked_falls_short:.1%} of the "
    f"time with split conformal, {pac.picked_falls_short:.1%} with a one-α PAC bound, and "
    f"{band.picked_falls_short:.1%} with the band."
)
st.caption(
    "'Looks best' is the α whose sets look leanest on fresh test rows. The band promises to fall "
    f"short at most {100 * delta:g}% of the time, however α is picked."
)
text.table(
    ("Method", "Holds at every α", "Sampling error", "Promised"),
    (
        (
            band_charts.method_title(method),
            f"{outcome.holds:.1%} of draws",
            f"± {100 * outcome.standard_error:.1f} points",
            f"at least {100 * (1 - delta):g}%" if method in names else "no promise",
        )
        for method, outcome in outcomes.items()
    ),
)
st.caption(
    "These shares are themselves estimates, so a band's can fall a little under its promise by "
    "chance. Tied scores or few rows can lift it far above."
)

span = common_span(outcomes.values())
for at, (method, outcome) in enumerate(outcomes.items()):
    if at % 2 == 0:
        pair = st.columns(2, gap="large")
    with pair[at % 2]:
        st.subheader(band_charts.method_title(method))
        band_charts.show_draws(method, outcome, alphas, span)
