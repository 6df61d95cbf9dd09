import streamlit as st

from simconf_core.bands import BAND_NAMES
from simconf_core.bands.resampling import DRAWS, common_span, compare_methods
from simconf_core.bands.sample_size import MOST_ROWS
from simconf_core.examples import simulation_errors
from simconf_core.guarantees import OF_GOAL
from simconf_core.plan import Plan
from simconf_core.ui import band_charts, text
from simconf_core.ui.calibrate.plan_form import DELTAS
from simconf_core.ui.calibrate.titles import band_title, confidence_title
from simconf_core.ui.check.choices import show_choices
from simconf_core.ui.check.decisions import show_decisions
from simconf_core.ui.state import session

workspace = session.current()
state = workspace.state if workspace.analysis else None
plan = state.plan if state else Plan()

st.title("See the guarantee hold")
# Goals that give the same results are checked alike, under the first of them.
first = {promise.RESULTS: goal for goal, promise in reversed(OF_GOAL.items())}
goals = {goal: own.RESULTS.capitalize() for goal, own in OF_GOAL.items() if goal in first.values()}
goals["choices"] = "Free choices"
goal = st.segmented_control(
    "The guarantee of",
    goals,
    default=first[OF_GOAL[plan.goal].RESULTS],
    required=True,
    format_func=goals.__getitem__,
    key=f"goal {plan.goal}",
)
if goal == "choices":
    show_choices(workspace)
    st.stop()
if goal and not OF_GOAL[goal].GIVES_SETS:
    show_decisions(workspace, goal)
    st.stop()
if state and not state.guarantee.STATES_CONFIDENCE:
    text.notice(
        "Your analysis tracks its coverage over time, which rests on no random draw. Its "
        "check is the replay on Explore, and then Monitor. This page shows the guarantee for rows "
        "without a time, on an example."
    )
if state and not (state.guarantee.bands and len(state.evaluation)):
    state, plan = None, Plan()
st.write(
    f"Here some rows stand for the whole population, so true coverage is known. The calibration "
    f"rows are drawn from them {DRAWS:,} times over, and each method is checked at every α."
)

cells = st.columns([3, 2, 2, 4])
key = f"check {id(state)}"  # A new analysis brings its own defaults.
sources = ["Your own rows", "An example: the paper's simulation"][0 if state else 1 :]
source = cells[0].selectbox("Rows", sources, **text.kept(f"{key} scores"))
own = state if source.startswith("Your") else None
rows = min(len(state.calibration_scores), MOST_ROWS) if state else 1000
n = cells[1].number_input("Calibration rows", 1, MOST_ROWS, rows, 100, **text.kept(f"{key} rows"))
deltas = sorted({*DELTAS, plan.delta}, reverse=True)
delta = cells[2].selectbox(
    "Confidence", deltas, deltas.index(plan.delta), confidence_title, **text.kept(f"{key} delta")
)
usual = list(dict.fromkeys([plan.band, "dw"]))
names = cells[3].multiselect("Bands", BAND_NAMES, usual, band_title, **text.kept(f"{key} bands"))
names = names or usual[:1]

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
    f"time with the usual method, {pac.picked_falls_short:.1%} with a bound that is made for one "
    f"α, and {band.picked_falls_short:.1%} with simconf."
)
st.caption(
    "“Looks best” is the α whose sets look leanest on fresh test rows. simconf promises to fall "
    f"short at most {100 * delta:g}% of the time, however α is picked. The usual method is known "
    "as split conformal, and the bound for one α as PAC (probably approximately correct)."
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
    "chance. Few rows, or many with the same error, can lift it far above."
)

span = common_span(outcomes.values())
for at, (method, outcome) in enumerate(outcomes.items()):
    if at % 2 == 0:
        pair = st.columns(2, gap="large")
    with pair[at % 2]:
        st.subheader(band_charts.method_title(method))
        band_charts.show_draws(method, outcome, alphas, span)
