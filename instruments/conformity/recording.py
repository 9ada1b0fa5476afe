"""A trace as arrays, cut into phases of charge, rest and discharge."""

from bisect import bisect_right
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from instruments.conformity.outline import Load, nominal_s
from instruments.traces.trace import CURRENT, STEP, TIME, VOLTAGE, Trace
from standards.procedure import Charge, Pause, Procedure, walk

Floats: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.intp]

GAP_FACTOR = 10
_OFFSET_A = 0.05
_HELD_S = 600
_HOLE_S = 3600


class Recording:
    """Phase `n` has the rows from `edges[n]` up to `edges[n + 1]`, and a current of the sign `signs[n]`."""

    def __init__(self, trace: Trace, procedure: Procedure) -> None:
        self.frame = trace.frame
        self.t, self.v, self.i = (
            np.asarray(trace.frame[name].to_numpy(), dtype=np.float64) for name in (TIME, VOLTAGE, CURRENT)
        )
        self.size = len(self.t)
        self._floor_a = _floor_a(procedure)
        signs = self._signs(procedure)
        starts = np.union1d(runs(signs)[0], self._unlogged_rests(signs))
        self.edges: list[int] = [*starts.tolist(), self.size]
        self.signs: list[int] = signs[starts].tolist()

    def phase(self, row: int) -> int:
        return bisect_right(self.edges, row) - 1

    def sign(self, row: int) -> int:
        return self.signs[self.phase(row)] if row < self.size else 0

    def phase_end(self, row: int) -> int:
        return self.edges[self.phase(row) + 1]

    def after_rest(self, row: int) -> int:
        """The first row under load from here on, or `size`."""
        return row if row >= self.size or self.sign(row) else self.phase_end(row)

    def before_rest(self, row: int) -> int:
        """The first row of the rest that ends here, if one does."""
        return row if row == 0 or self.sign(row - 1) else self.edges[self.phase(row - 1)]

    def row_at(self, time_s: float) -> int:
        return int(self.t.searchsorted(time_s))

    def shortest_s(self, first: int, end: int) -> float:
        return float(self.t[end - 1] - self.t[first]) if end > first else 0

    def longest_s(self, first: int, end: int) -> float:
        """What the rows show may have begun just after the row before them, and lasted until the row after."""
        return float(self.t[min(end, self.size - 1)] - self.t[max(first - 1, 0)])

    def last_hole(self, first: int, end: int) -> int | None:
        """The row after the last long stop of the log among these rows, in which anything may have happened."""
        later = self._holes[(self._holes >= first) & (self._holes <= end)]
        return int(later[-1]) if len(later) else None

    @cached_property
    def charged_ah(self) -> Floats:
        """The charge put in from the first row to each row. An interval that ends a rest adds nothing."""
        current = np.maximum(self.i, 0)
        mean = (current[1:] + current[:-1]) / 2
        mean[np.array(self.edges[1:-1], dtype=np.intp) - 1] = 0
        return np.concatenate(([0], np.cumsum(mean * np.diff(self.t)) / 3600))

    @cached_property
    def step_changes(self) -> Rows:
        if STEP not in self.frame.columns:
            return np.empty(0, np.intp)
        steps = self.frame[STEP].forward_fill()
        return np.flatnonzero((steps != steps.shift()).fill_null(False).to_numpy())

    @cached_property
    def jumps(self) -> Rows:
        """The rows at which the current changes abruptly, as opposed to tapering."""
        change = np.abs(np.diff(self.i, prepend=self.i[0]))
        rows = np.flatnonzero(change > np.maximum(np.abs(self.i) / 20, self._floor_a))
        calm = np.minimum(change[rows - 1], change[np.minimum(rows + 1, self.size - 1)])
        return rows[change[rows] > 4 * calm]

    @cached_property
    def _holes(self) -> Rows:
        intervals = np.diff(self.t)
        rows = stops(intervals, np.flatnonzero(intervals > _HOLE_S))
        return rows + 1

    def _signs(self, procedure: Procedure) -> NDArray[np.int8]:
        signs = (self.i > self._floor_a).astype(np.int8) - (self.i < -self._floor_a)
        first, end = runs(signs)
        weak = np.maximum.reduceat(np.abs(self.i), first) < 2.5 * self._floor_a
        signs[np.repeat(weak, end - first)] = 0
        for target in {step.voltage for step in walk(procedure) if isinstance(step, Charge) and step.voltage}:
            self._add_taper(signs, np.abs(self.v - float(target.value)) <= 2 * float(target.tolerance))
        # Some loggers write a stale row without current while the load is on.
        shortest = min((nominal_s(step) for step in walk(procedure) if isinstance(step, Pause)), default=2)
        first, end = runs(signs)
        inner = np.flatnonzero(signs[first[1:-1]] == 0) + 1
        brief = self.t[end[inner]] - self.t[first[inner] - 1] < min(1, shortest / 2)
        for run in inner[brief & (signs[first[inner] - 1] == signs[end[inner]])]:
            signs[first[run] : end[run]] = signs[end[run]]
        return signs

    def _add_taper(self, signs: NDArray[np.int8], held: NDArray[np.bool_]) -> None:
        """At constant voltage the current may fall below any offset. The charge goes on while the voltage is held."""
        first, end = runs(held)
        charging, resting = np.maximum.reduceat(signs, first) > 0, np.minimum.reduceat(signs, first) == 0
        lasting = self.t[end - 1] - self.t[first] >= _HELD_S
        for run in np.flatnonzero(held[first] & resting & (charging | lasting)):
            flowing = first[run] + np.flatnonzero(self.i[first[run] : end[run]] > 0)
            if len(flowing):
                signs[flowing[0] : flowing[-1] + 1] = 1

    def _unlogged_rests(self, signs: NDArray[np.int8]) -> Rows:
        """Some cyclers log nothing at rest, so that two loads are parted only by a stop and a change of current."""
        rows = np.union1d(self.jumps, self.step_changes)
        rows = rows[(signs[rows] != 0) & (signs[rows] == signs[rows - 1])]
        return stops(np.diff(self.t), rows - 1) + 1


def runs(labels: NDArray[np.generic]) -> tuple[Rows, Rows]:
    """The first row of each run of equal labels, and the row after its last."""
    changes = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    return np.concatenate(([0], changes)), np.concatenate((changes, [len(labels)]))


def stops(intervals: Floats, suspects: Rows) -> Rows:
    """Those of the suspect intervals that dwarf the ones on both sides. A mere change of logging rate does not."""
    usual = np.zeros(len(suspects))
    for side in (np.arange(-5, 0), np.arange(1, 6)):
        near = suspects[:, None] + side
        found = np.where((near >= 0) & (near < len(intervals)), intervals[near.clip(0, len(intervals) - 1)], 0)
        # The second longest, since rows may come in bursts or in pairs at one time.
        usual = np.maximum(usual, np.sort(found, axis=1)[:, -2])
    return suspects[(intervals[suspects] > GAP_FACTOR * usual * 1.001) & (usual > 0)]


def _floor_a(procedure: Procedure) -> float:
    """The current that still counts as none. A channel's offset grows with its range."""
    currents = [float(step.current.value) for step in walk(procedure) if isinstance(step, Load) and step.current]
    if not currents:
        return _OFFSET_A
    return min(min(currents) / 4, max(_OFFSET_A, min(currents) / 20, max(currents) / 500))
