"""One series' recent forecasts, from the table and the updates, with the sets that they got."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.guarantees.tracking import Forecasts
from simconf_core.guarantees.tracking.rule import Issued
from simconf_core.planning import Role
from simconf_core.sets.base import RowSets
from simconf_core.state import State

MOST_BATCHES = 100


class _Part(NamedTuple):
    # The series' rows. Their index is their position among `sets` and in `issued`.
    rows: pd.DataFrame
    sets: RowSets
    issued: Iterable[Issued]


class SeriesRows:
    """`rows` has a time, an origin (`known`), a horizon and any truth for each forecast.

    Only some have a set that can still be told (`has_set`), and only some of those were `judged`.
    """

    def __init__(self, state: State, series: int) -> None:
        self.state, self._series = state, series
        self._guarantee = cast(Forecasts, state.guarantee)
        # An update comes first, as it has the truth that the table's copy of the row lacked.
        self._parts = list(self._of_updates())
        if len(state.batches) <= MOST_BATCHES or not self._parts:
            self._parts += self._of_table()
        listed = [
            part.rows.assign(part=number, position=part.rows.index)
            for number, part in enumerate(self._parts)
        ]
        rows = pd.concat(listed, ignore_index=True).dropna(subset=["time", "known"])
        keys = ["time", "known"]
        self.has_repeats = bool(rows.dropna(subset="truth").duplicated(keys).any())
        self.rows = rows.drop_duplicates(keys).sort_values(keys, ignore_index=True)

    def sets(self, chosen: pd.DataFrame, alphas: Floats) -> tuple[RowSets, Floats]:
        """The sets of some of `rows`, and their cut-offs: row × stop × (1 or label)."""
        groups = self._guarantee.groups
        cutoffs = np.full(
            (len(chosen), len(alphas), len(groups) if groups.per_label else 1), np.inf
        )
        sets, order = [], []
        for number, part in enumerate(self._parts):
            if not len(own := np.flatnonzero(chosen["part"] == number)):
                continue
            positions = chosen["position"].to_numpy()[own]
            places = np.full(len(part.sets), -1)
            places[positions] = own
            for issued in part.issued:
                if len(at := np.flatnonzero(places[issued.positions] >= 0)):
                    found = self._guarantee.issued_cutoffs_by_alpha(issued.take(at), alphas)
                    cutoffs[places[issued.positions[at]]] = found
            sets.append(part.sets.take(positions).without_details())
            order.append(own)
        return sets[0].joined(sets[1:]).take(np.concatenate(order).argsort()), cutoffs

    def _of_table(self) -> Iterator[_Part]:
        state, guarantee, setup = self.state, self._guarantee, self.state.setup
        own = self._own(setup.frame)
        for role in (Role.TEST, Role.CALIBRATION, Role.TRAIN, Role.UNLABELLED):
            positions = own[setup.roles[own] == role]
            frame, among = (
                setup.frame.iloc[positions],
                setup.positions(role).searchsorted(positions),
            )
            truths = setup.truths[positions]
            if role == Role.TEST:
                rows = self._listed(frame, truths, has_set=True, judged=True).set_axis(among)
                yield _Part(rows, state.evaluation.sets, guarantee.replay_of(among))
            elif role == Role.UNLABELLED and len(frame):
                yield self._as_predicted(state.aligned(frame)[0], np.nan, state.unlabelled, among)
            elif role == setup.evaluation_role:
                yield self._as_predicted(frame, truths, state.evaluation.sets, among)
            else:
                yield _Part(self._listed(frame, truths), state.evaluation.sets, ())

    def _as_predicted(
        self, frame: pd.DataFrame, truths: Floats | float, sets: RowSets, among: Ints
    ) -> _Part:
        sets = sets.take(among)
        issued = self._guarantee.issue(frame, sets)
        return _Part(self._listed(frame, truths, ~sets.without_prediction), sets, issued)

    def _of_updates(self) -> Iterator[_Part]:
        state, guarantee = self.state, self._guarantee
        frames = [own.rows.iloc[self._own(own.rows)] for own in state.batches[-MOST_BATCHES:]]
        if not (frames := [frame for frame in frames if len(frame)]):
            return
        frame = pd.concat(frames, ignore_index=True)
        truths = state.setup.new_truth(frame, "the picture")
        if not all(state.earlier_models.get(own, state.scorer) for own in guarantee.models):
            yield _Part(self._listed(frame, truths), state.evaluation.sets, ())
            return
        sample = state.sample(frame, "the picture")
        rows = guarantee.rows_of(sample)
        usable = ~sample.sets.without_prediction & guarantee.groups.known(sample.groups)
        usable &= guarantee.can_judge(rows)
        own = np.flatnonzero(usable)
        issued = guarantee.rule.issue(guarantee.kept, rows.take(own), own)
        yield _Part(self._listed(frame, truths, usable, usable), sample.sets, issued)

    def _own(self, frame: pd.DataFrame) -> Ints:
        if (column := self.state.plan.series) is None:
            return np.arange(len(frame))
        return np.flatnonzero(self._guarantee.series.codes(frame[column]) == self._series)

    def _listed(
        self,
        frame: pd.DataFrame,
        truths: np.ndarray | float,
        has_set: np.ndarray | bool = False,
        judged: np.ndarray | bool = False,
    ) -> pd.DataFrame:
        calendar = self._guarantee.calendar
        times, known, horizons = calendar.timing(frame, strict=False)
        return pd.DataFrame(
            {
                "time": times,
                "known": known,
                "horizon": horizons,
                "truth": truths * np.ones(len(frame)),
                "has_set": has_set & (horizons < len(calendar.horizons)),
                "judged": judged,
            }
        )
