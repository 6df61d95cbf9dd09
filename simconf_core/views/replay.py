"""Explore and the report for later rows: what would have happened, tracked beside frozen."""

from typing import Any, cast

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Floats, thinned
from simconf_core.errors import counted
from simconf_core.frames.labels import label_text
from simconf_core.frames.times import interval_text, time_text
from simconf_core.guarantees.tracking import Tracking
from simconf_core.state import State
from simconf_core.views.charts import ALPHA_TITLE, Chart, share_chart, size_chart
from simconf_core.views.pictures.axes import Axis
from simconf_core.views.pictures.stops import packed
from simconf_core.views.readouts import size_column
from simconf_core.views.tiles import goal, readout

MOST_POINTS = 60
_TOP = 255
MATHEMATICS = r"""
Each $\alpha$ has a threshold $t$ on the score. After a batch of $m$ labelled rows, with
$w = \min(m, 24)$ and a fixed step $\eta$,

$$t \leftarrow t + \eta\, w\, (\text{the share of the batch that was missed} - \alpha).$$

Summing over the batches, the $w$-weighted share of misses is at most
$\alpha + (t_\text{now} - t_\text{start}) / (\eta \sum w)$. A threshold rises only after a miss,
so it stays below the highest score plus $24\eta$, and the gap shrinks as rows come. No
probability is used, so this holds for any data, any model and every $\alpha$. See Angelopoulos,
Candès and Tibshirani (2023), on quantile tracking.
"""


def charts(state: State, curve: pd.DataFrame) -> list[Chart]:
    lines = {"size": "test_coverage", "test": "frozen_coverage"}
    keys = {"size": "Tracked", "test": "Frozen"}
    return [
        share_chart(curve, (0, ""), "Coverage so far", lines, keys, ALPHA_TITLE),
        size_chart(curve, 0, *size_column(state)),
    ]


def readouts(state: State, curve: pd.DataFrame) -> list[dict[str, Any]]:
    column, title = size_column(state)
    sizes = curve[column]
    texts = wording.rounded_up(sizes) if column == "threshold" else map(wording.number, sizes)
    frozen = [f"frozen, it would be {wording.percent(share)}" for share in curve["frozen_coverage"]]
    held, bounds = (
        ["–" if np.isnan(share) else wording.floor_percent(share) for share in curve[name]]
        for name in ("test_coverage", "long_run_lower")
    )
    return [
        readout("Coverage so far", "test-coverage", held, frozen),
        readout(
            "Long-run minimum",
            "coverage-lower",
            bounds,
            "by now; it nears 1 − α as rows come",
            True,
        ),
        readout(title, "mean-size", texts, "now" if column == "threshold" else "so far"),
    ]


def figures(state: State, curve: pd.DataFrame, rows: bool) -> dict[str, Any]:
    guarantee = cast(Tracking, state.guarantee)
    column, title = size_column(state)
    text = "There are no later rows to replay yet. Update on the Monitor page."
    return {
        "status": [] if len(guarantee.record.rows) else [{"runs": [0], "text": text}],
        "readouts": readouts(state, curve),
        "charts": charts(state, curve),
        "goals": [goal(f"{title.lower()} at most", curve[column], at_least=False)],
        "panels": _replay(
            guarantee, curve["alpha"].to_numpy(), title if column == "mean_size" else None
        ),
    }


def _replay(guarantee: Tracking, alphas: Floats, size_title: str | None) -> list[dict[str, Any]]:
    if len(guarantee.record.rows) < 2:
        return []
    window = max(len(guarantee.record.rows) // 8, 1)
    shown = thinned(np.arange(window - 1, len(guarantee.record.rows))[::-1], MOST_POINTS)[::-1]

    def rolling(totals: Floats) -> Floats:
        sums = np.concatenate([np.zeros_like(totals[:1]), totals]).cumsum(axis=0)
        return sums[shown + 1] - sums[shown + 1 - window]

    def means(totals: Floats) -> Floats:
        finite = np.minimum(totals[:, :, guarantee.place(alphas)], 1e300 / len(totals))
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
    coverage = 100 * (1 - means(guarantee.record.misses))
    up = Axis(max(min(float(coverage.min()), 100 * (1 - alphas[-1])) - 2, 0), 101)
    rows = counted(wording.round_count(rolling(guarantee.record.rows).mean()), "row")
    found = [
        shared
        | _lines(f"Coverage over time, in the last {rows} or so", coverage, up, "%")
        | {"aims": up.place(100 * (1 - alphas)).round(1).tolist()}
    ]
    if size_title:
        sizes = means(guarantee.record.sizes)
        usual = sizes[:, :, len(alphas) // 12 :]
        top = float(usual[usual < 1e290].max(initial=0)) or 1
        found.append(shared | _lines(f"{size_title} over time", sizes, Axis(0, 1.05 * top), ""))
    return found


def _lines(title: str, values: Floats, up: Axis, unit: str) -> dict[str, Any]:
    """`values` is time × (tracked, frozen) × stop."""
    levels = (np.clip(up.place(values), 0, 100) * _TOP / 100).round()
    return {
        "title": title,
        "levels": packed(levels),
        "up": [(at, t + unit) for at, t in up.marks()],
    }


def result_lines(state: State, facts: dict[str, Any]) -> list[tuple[str, str]]:
    tiles = readouts(state, state.guarantee.curve(np.array([facts["alpha"]])))
    lines = [
        *((tile["title"], tile["texts"][0]) for tile in tiles),
        ("Coverage so far, weighted by batch", wording.percent(facts["weighted_coverage"])),
        (
            "Coverage so far, had the threshold been frozen",
            wording.percent(facts["frozen_coverage"]),
        ),
        ("Later rows / batches", f"{facts['later_rows']:,} / {facts['batches']:,}"),
        ("Up to", facts["last_time"]),
        ("To be updated", interval_text(state.plan.update_every, str(state.plan.time))),
        ("Step of the threshold, η", f"{facts['step']:.6g}"),
    ]
    if not facts["groups"]:
        lines += [("Threshold now", str(facts["threshold"])), ("Cut-off", str(facts["cutoff"]))]
    return lines


def group_table(state: State, alpha: float) -> tuple[list[str], list[tuple[str, ...]]]:
    tracked = state.guarantee.facts(alpha)["groups"]
    cutoffs = wording.rounded_up(group["cutoff"] for group in tracked)
    return ["Group", "Coverage so far, by batch", "Cut-off now"], [
        (label_text(group["group"]), wording.percent(group["weighted_coverage"]), cutoff)
        for group, cutoff in zip(tracked, cutoffs, strict=True)
    ]
