"""The rule, its states and its record as a saved file holds them."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.guarantees.base import Stored, check_no_gaps
from simconf_core.guarantees.tracking.record import Record
from simconf_core.guarantees.tracking.rule import Rule, Snapshot
from simconf_core.guarantees.tracking.scales import Running, Scaling
from simconf_core.sets.rounding import Margin

_PLAIN = ("step", "floor", "lowest", "patience", "nested_from")


def rule_tree(rule: Rule, start: Snapshot, record: Record) -> Stored:
    return {
        **{name: getattr(rule, name) for name in _PLAIN},
        "margin": asdict(rule.margin),
        "scaling": rule.scaling and dict(vars(rule.scaling)),
        "start": stack([start]),
        "record": dict(vars(record)),
    }


def stack(states: Sequence[Snapshot]) -> Stored:
    """Many states as a few arrays. The state before the last update shares them."""
    series = len(states[-1].running.rows)
    return {
        "first": states[0].number,
        "until": np.array([own.until for own in states]),
        "model": np.array([own.model for own in states]),
        "thresholds": np.array([own.thresholds for own in states]),
        "steps": np.array([own.steps for own in states]),
        "running": np.array([own.running.widened(series) for own in states]),
    }


def _unstacked(tree: Stored) -> list[Snapshot]:
    parts = (tree[name] for name in ("until", "thresholds", "steps", "running", "model"))
    return [
        Snapshot(tree["first"] + at, float(until), thresholds, steps, Running(*own), int(m))
        for at, (until, thresholds, steps, own, m) in enumerate(zip(*parts, strict=True))
    ]


def restored(
    tree: Stored, states: Stored, stops: Floats, groups: int, horizons: int
) -> tuple[Rule, Snapshot, tuple[Snapshot, ...], Record]:
    """It raises ValueError if the parts do not fit together."""
    scaling = tree["scaling"] and Scaling(**tree["scaling"])
    plain = {name: tree[name] for name in _PLAIN}
    rule = Rule(stops, margin=Margin(**tree["margin"]), scaling=scaling, **plain)
    (start,), record = _unstacked(tree["start"]), Record(**tree["record"])
    kept = tuple(own for own in _unstacked(states) if own.number <= record.batches)
    # Ready scores have no sets, and so no sizes.
    check_no_gaps({name: own for name, own in vars(record).items() if "sizes" not in name})
    check_no_gaps(plain | tree["margin"])
    tracks = groups * horizons
    fits = (
        record.shapes() == Record.empty(tracks, horizons, len(stops), 0).shapes()
        and len({len(own) for own in (record.ends, record.rows, record.misses, record.sizes)}) == 1
        and kept[-1].number == record.batches
        and rule.step > 0
        and (not scaling or (len(scaling.factors) == horizons and (scaling.factors > 0).all()))
    )
    if not (fits and all(_is_sound(own, (tracks, len(stops))) for own in (start, *kept))):
        raise ValueError("its tracked thresholds do not fit together")
    return rule, start, kept, record


def _is_sound(state: Snapshot, shape: tuple[int, int]) -> bool:
    fits = (state.thresholds.shape, state.steps.shape) == (shape, shape[:1])
    return bool(
        fits and np.isfinite(state.thresholds).all() and not (state.running.scales <= 0).any()
    )
