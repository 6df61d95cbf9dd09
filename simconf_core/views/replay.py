"""Explore and the report for later rows: what would have happened, tracked beside frozen."""

from typing import Any, cast

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.analysis.curve import size_rises
from simconf_core.arrays import Floats, thinned
from simconf_core.errors import counted
from simconf_core.frames.labels import label_text
from simconf_core.frames.times import interval_text, time_text
from simconf_core.guarantees.tracking import Tracking
from simconf_core.state import State
from simconf_core.views.charts import ALPHA_TITLE, Chart, share_chart, size_chart
from simconf_core.views.markup import Table
from simconf_core.views.pictures.axes import Axis
from simconf_core.views.pictures.lines import coverage_plot, size_plot
from simconf_core.views.readouts import size_column
from simconf_core.views.tiles import readout, sentence, size_goal

MOST_POINTS = 60
MATHEMATICS = r"""
Each $\alpha$ has a threshold $t$ on the score. After a batch of $m$ labelled rows, with
$w = \min(m, 24)$ and a fixed step $\eta$,

$$t \leftarrow t + \eta\, w\, (\text{the share of the batch that was missed} - \alpha).$$

The set for $\alpha$ uses the largest $t$ of all levels at or above $\alpha$, so the sets are
nested. A number's score is measured against a running scale of the recent errors. Each row is
judged by the set that it was issued with, however late its truth comes.

Summing over the batches, the $w$-weighted share of misses is at most
$\alpha + (t_\text{now} - t_\text{start}) / (\eta \sum w)$. A threshold rises only after a score
above it. So for any level $B \ge t_\text{start}$ that $k$ batches exceeded,

$$t_\text{now} \le B + \eta\, w_\text{max}\, (D + 1 + k),$$

where $D$ is the most steps that were taken while a row waited for its truth. The long-run minimum
takes the best $B$, and its gap to $1 - \alpha$ shrinks as rows come. No probability is used, so
this holds for any data, any model and every $\alpha$. See Angelopoulos, Candès and Tibshirani
(2023), on quantile tracking.
"""


def _tracking(state: State) -> Tracking:
    return cast(Tracking, state.guarantee)


def share_text(share: float) -> str:
    return "–" if np.isnan(share) else wording.floor_percent(share)


def charts(state: State, curve: pd.DataFrame) -> list[Chart]:
    if not len(_tracking(state).record.rows) and size_column(state)[0] == "mean_size":
        return []
    sizes = size_chart(curve, 0, *size_column(state))
    if curve["test_coverage"].isna().all():
        return [sizes]
    lines = {"size": "test_coverage", "test": "frozen_coverage"}
    keys = {"size": "Kept up to date", "test": "Never updated"}
    return [share_chart(curve, (0, ""), "Coverage so far", lines, keys, ALPHA_TITLE), sizes]


def readouts(state: State, curve: pd.DataFrame) -> list[dict[str, Any]]:
    column, title = size_column(state)
    sizes = curve[column]
    texts = wording.rounded_up(sizes) if column == "threshold" else map(wording.number, sizes)
    size = readout(title, "mean-size", texts, "now" if column == "threshold" else "so far")
    if not state.guarantee.states_coverage:
        return [size]
    held, frozen = (map(share_text, curve[own]) for own in ("test_coverage", "frozen_coverage"))
    return [
        readout("Coverage so far", "test-coverage", held, "", True),
        size,
        readout("Coverage if never updated", "frozen-coverage", frozen, "so far"),
    ]


def figures(state: State, curve: pd.DataFrame, rows: bool) -> dict[str, Any]:
    guarantee, alphas = _tracking(state), curve["alpha"].to_numpy()
    column, title = size_column(state)
    text = f"There are no {guarantee.NOUN}s to replay yet."
    waiting = {"runs": [0], "text": text, "advice": "Update on the Monitor page."}
    wanted = size_goal(title.lower(), curve[column], size_rises(guarantee))
    return {
        "sentence": sentence(map(guarantee.headline, alphas.tolist())),
        "status": [] if len(guarantee.record.rows) else [waiting],
        "readouts": readouts(state, curve),
        "charts": charts(state, curve),
        "goals": [wanted] if curve[column].notna().any() else [],
        "panels": [
            *_replay(guarantee, alphas, title if column == "mean_size" else None),
            *_bound(guarantee, curve),
        ],
    }


def _bound(guarantee: Tracking, curve: pd.DataFrame) -> list[dict[str, Any]]:
    if curve["long_run_lower"].isna().all():
        return []
    undone = counted(guarantee.undone, "undone update")
    return [
        {
            "kind": "bound",
            "title": "The long-run bound",
            "before": "Whatever the rows had been, the coverage by batch could by now be no lower "
            "than ",
            "texts": list(map(share_text, curve["long_run_lower"])),
            "after": ". This minimum nears 1 − α as you keep updating. One batch can fall short."
            + (f" The figures leave out {undone}." if guarantee.undone else ""),
        }
    ]


def _replay(guarantee: Tracking, alphas: Floats, size_title: str | None) -> list[dict[str, Any]]:
    if len(guarantee.record.rows) < 2:
        return []
    window = max(len(guarantee.record.rows) // 8, 1)
    shown = thinned(np.arange(window - 1, len(guarantee.record.rows))[::-1], MOST_POINTS)[::-1]

    def rolling(totals: Floats) -> Floats:
        sums = np.concatenate([np.zeros_like(totals[:1]), totals]).cumsum(axis=0)
        return sums[shown + 1] - sums[shown + 1 - window]

    def means(totals: Floats) -> Floats:
        finite = totals[:, :, guarantee.place(alphas)].clip(
            -1e300 / len(totals), 1e300 / len(totals)
        )
        return rolling(finite) / rolling(guarantee.record.rows)[:, None, None]

    times = guarantee.record.ends[shown]
    along = Axis.around(times)
    marks = [
        (along.place(t), time_text(t, guarantee.dated)[:16])
        for t in times[np.linspace(0.08 * len(times), 0.9 * len(times), 4).astype(int)]
    ]
    shared = {
        "kind": "replay",
        "main": True,
        "across": marks,
        "places": along.place(times).round(1).tolist(),
    }
    found = []
    if guarantee.states_coverage:
        coverage = 1 - means(guarantee.record.misses)
        rows = counted(wording.round_count(rolling(guarantee.record.rows).mean()), "row")
        title = f"Coverage over time, in the last {rows} or so"
        found.append(shared | coverage_plot(title, coverage, alphas))
    if size_title:
        found.append(shared | size_plot(f"{size_title} over time", means(guarantee.record.sizes)))
    return found


def record_lines(state: State, facts: dict[str, Any]) -> list[tuple[str, str]]:
    """How it has fared, and how far it has come."""
    guarantee = _tracking(state)
    curve = guarantee.curve(np.array([facts["alpha"]]))
    lines = [(tile["title"], tile["texts"][0]) for tile in readouts(state, curve)]
    if guarantee.states_coverage:
        point = curve.iloc[0]
        worst = ", where it is lowest" if len(guarantee.record.weights) > 1 else ""
        lines += [
            (
                f"Coverage so far, weighted by batch{worst}",
                wording.percent(point["weighted_coverage"]),
            ),
            ("Long-run minimum of that, by now", share_text(point["long_run_lower"])),
        ]
    counts = f"{facts['later_rows']:,} / {facts['batches']:,}"
    return [
        *lines,
        (f"{guarantee.NOUN.capitalize()}s / batches", counts),
        ("Up to", facts["last_time"]),
        ("To be updated", interval_text(state.plan.update_every, str(state.plan.time))),
    ]


def result_lines(state: State, facts: dict[str, Any]) -> list[tuple[str, str]]:
    lines = [*record_lines(state, facts), ("Step of the threshold, η", f"{facts['step']:.4g}")]
    if not facts["groups"]:
        lines.append(("Threshold now", wording.threshold(facts["threshold"])))
        lines.append(("Cut-off", wording.threshold(facts["cutoff"])))
    return lines


def more_tables(state: State, alpha: float) -> dict[str, Table]:
    return {}


def group_table(state: State, alpha: float) -> Table:
    tracked = _tracking(state).track_facts(alpha)
    cutoffs = wording.rounded_up(group["cutoff"] for group in tracked)
    return ["Group", "Coverage so far, by batch", "Cut-off now"], [
        (label_text(group["group"]), wording.percent(group["weighted_coverage"]), cutoff)
        for group, cutoff in zip(tracked, cutoffs, strict=True)
    ]
