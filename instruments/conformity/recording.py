"""A trace as arrays, cut into phases of charge, rest and discharge."""

from bisect import bisect_right
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from instruments.conformity.flow import Floats, Rows, floor_a, flow, runs
from instruments.traces.trace import AMBIENT, CURRENT, STEP, SURFACE, TIME, VOLTAGE, Trace
from standards.procedure import Procedure

GAP_FACTOR = 10
_HOLE_S = 3600
# Temperatures are often logged more slowly than the rest.
_TEMPERATURE_AGE_S = 600


class Recording:
    """Phase `n` has the rows from `edges[n]` up to `edges[n + 1]`, and a current of the sign `signs[n]`."""

    def __init__(self, trace: Trace, procedure: Procedure) -> None:
        self.frame = trace.frame
        self.t, self.v, self.i = (
            np.asarray(trace.frame[name].to_numpy(), dtype=np.float64) for name in (TIME, VOLTAGE, CURRENT)
        )
        self.size = len(self.t)
        self._floor_a = floor_a(self.i, procedure)
        signs = flow(self.t, self.v, self.i, procedure, self._floor_a)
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

    def unseen_s(self, first: int, end: int) -> tuple[float, float]:
        """How long a load may have been on before its first row and after its last, at the rate it is logged at."""
        t = self.t
        before, after = t[first] - t[max(first - 1, 0)], t[min(end, self.size - 1)] - t[end - 1]
        if end - first > 2:
            before, after = min(before, t[first + 2] - t[first]), min(after, t[end - 1] - t[end - 3])
        return float(before), float(after)

    def follows_stop(self, row: int) -> bool:
        """Whether the log had stopped just before this row."""
        first = max(row - 6, 0)
        return row > 0 and len(stops(np.diff(self.t[first : row + 6]), np.array([row - 1 - first]))) > 0

    def last_hole(self, first: int, end: int) -> int | None:
        """The row after the last long stop of the log among these rows, in which anything may have happened."""
        later = self._holes[(self._holes >= first) & (self._holes <= end)]
        return int(later[-1]) if len(later) else None

    @cached_property
    def thermometer(self) -> str | None:
        """The column that is nearest to the battery's own temperature."""
        logged = (name for name in (SURFACE, AMBIENT) if name in self.frame.columns)
        return next((name for name in logged if self.frame[name].is_finite().any()), None)

    def celsius(self, time_s: float) -> float | None:
        """The temperature that is logged nearest to this time, if that is near enough."""
        if self.thermometer is None:
            return None
        rows = slice(self.row_at(time_s - _TEMPERATURE_AGE_S), self.row_at(time_s + _TEMPERATURE_AGE_S))
        found = np.asarray(self.frame[self.thermometer][rows].to_numpy(), dtype=np.float64)
        away_s = np.where(np.isfinite(found), np.abs(self.t[rows] - time_s), np.inf)
        return float(found[away_s.argmin()]) if np.isfinite(away_s).any() else None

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

    def _unlogged_rests(self, signs: NDArray[np.int8]) -> Rows:
        """Some cyclers log nothing at rest, so that two loads are parted only by a stop and a change of current."""
        rows = np.union1d(self.jumps[signs[self.jumps] < 0], self.step_changes)
        rows = rows[(signs[rows] != 0) & (signs[rows] == signs[rows - 1])]
        return stops(np.diff(self.t), rows - 1) + 1


def stops(intervals: Floats, suspects: Rows) -> Rows:
    """Those of the suspect intervals that dwarf the ones on both sides. A mere change of logging rate does not."""
    usual = np.zeros(len(suspects))
    for side in (np.arange(-5, 0), np.arange(1, 6)):
        near = suspects[:, None] + side
        found = np.where((near >= 0) & (near < len(intervals)), intervals[near.clip(0, len(intervals) - 1)], 0)
        # The second longest, since rows may come in bursts or in pairs at one time.
        usual = np.maximum(usual, np.sort(found, axis=1)[:, -2])
    return suspects[(intervals[suspects] > GAP_FACTOR * usual * 1.001) & (usual > 0)]
