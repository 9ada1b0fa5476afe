"""Follows a procedure through a recording, step by step, as a runner would have."""

from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import partial

from instruments.conformity.endings import check_ending
from instruments.conformity.entry import Entry
from instruments.conformity.legs import Leg, find_leg, is_recharged, level
from instruments.conformity.outline import Idle, Load, Outline, Path, direction, nominal_s, upcoming
from instruments.conformity.recording import Recording
from instruments.conformity.report import Report, lapse, named
from instruments.conformity.rests import Stretch, check_rest
from instruments.conformity.temperatures import Window
from standards.procedure import Charge, Discharge, LampLoad, Procedure, Reading, Repeat, Stop, When

_Then = tuple[Load | Idle, ...]
# A cycler needs a moment between two steps. Longer than both of these, it is a rest.
_SWITCHING_S = 60
_SWITCHING_SHARE = 0.05


class _Over(Exception):
    """The procedure has ended by one of its own rules."""


class _Lost(Exception):
    """The recording ends, or goes on to something else."""


class Walk:
    def __init__(self, recording: Recording, procedure: Procedure, outline: Outline, entry: Entry) -> None:
        self.recording, self.report, self.entry = recording, Report(), entry
        self.values: dict[str, Decimal | list[Decimal]] = {}
        self.legs: list[Leg] = []
        self.windows: list[Window] = []
        self.row = entry.row
        self._anchor = outline.path
        self._resting: list[tuple[Idle, Path]] = []
        self._opened = entry.opened
        self._discharged = entry.row
        self._scale = 1.0
        self._repeats = self._lacked = 0
        self._broken: set[str] = set()
        self._listed: dict[Path, bool] = {}
        with suppress(_Over, _Lost):
            self._run(procedure, (), ())
        self._rest(closed=False)

    def _run(self, steps: Procedure, path: Path, then: _Then) -> None:
        for index, step in enumerate(steps):
            here = (*path, index)
            if here < self.entry.path[: len(here)]:
                continue
            match step:
                case Stop():
                    raise _Over
                case Repeat():
                    self._repeat(step, here, upcoming(steps[index + 1 :], then))
                case When():
                    if here == self.entry.path[: len(here)] or self._applies(step):
                        self._run(step.steps, (*here, 0), upcoming(steps[index + 1 :], then))
                case Charge() | Discharge():
                    self._load(step, here, upcoming(steps[index + 1 :], then))
                case _:
                    self._resting.append((step, here))
                    self._listed[here] = self._repeats > 0

    def _repeat(self, step: Repeat, path: Path, then: _Then) -> None:
        again, passes, start = upcoming(step.steps, then), 0, self.row
        self._repeats += 1
        try:
            for turn in range(step.times):
                row, lacked = self.row, self._lacked
                self._run(step.steps, (*path, turn), again if turn + 1 < step.times else then)
                if self.row == row and self._lacked > lacked and path >= self._anchor[: len(path)]:
                    raise _Lost
                passes += 1
        except _Lost:
            if self.row > self.entry.anchor and self._repeats == 1:
                first, last = self.recording.t[[min(start, self.row - 1), self.row - 1]]
                message = (
                    f"The recording shows {passes} of the {step.times} passes of {step.clause}, up to {lapse(last)}. "
                    "No rule of the method ends them there."
                )
                self.report.deviate("duration", step, message, first, last)
            raise
        finally:
            self._repeats -= 1
            if step.count and self.row > start:
                self._keep(step.count, Decimal(passes), listed=self._repeats > 0)

    def _applies(self, step: When) -> bool:
        latest = self.values.get(step.reading) if step.reading not in self._broken else None
        latest = latest[-1] if isinstance(latest, list) else latest
        for index, (idle, _) in enumerate(self._resting):
            for reading in idle.record:
                if reading.name == step.reading:
                    latest = _decimal(self._stretch(closed=True).read(index, reading))
        if latest is not None:
            return latest < step.below
        self.report.cannot_show(f"The recording cannot show whether the decision of {step.clause} was right.")
        sign = self.recording.sign(self.recording.after_rest(self.row))
        return any(direction(first) == sign != 0 for first in upcoming(step.steps, ()))

    def _load(self, step: Load, path: Path, then: _Then) -> None:
        recording = self.recording
        goes_on = 0 < self.row < recording.size and recording.phase(self.row) == recording.phase(self.row - 1)
        if not goes_on and is_recharged(recording, step, self._discharged, self.row):
            return
        first = self._next_load()
        if path == self._anchor:
            first = self._reach_anchor(step, first)
        elif not self._is_at(step, path, first):
            self._lack(step, path, first)
            return
        if self._resting:
            self._rest(closed=True, end=first)
        elif self.legs:
            self._check_wait(step, first)
        missed_s = self.entry.missed_s if path == self.entry.path else 0
        leg = find_leg(
            recording, step, first, then=then, discharged=self._discharged, missed_s=missed_s, limit=self.entry.anchor
        )
        self.legs.append(leg)
        self.windows.append(Window(step, leg.start_s, leg.end_s))
        self.row, self._opened = leg.end, True
        if isinstance(step, Discharge):
            self._discharged = leg.end
        check_ending(leg, self.report, measuring=bool(step.record) or path == self._anchor)
        self._read(step, leg.read, listed=self._repeats > 0)
        if step.time and leg.cutoff_s is not None:
            raise _Over
        if leg.end == recording.size and not leg.finished and self._repeats:
            raise _Lost

    def _next_load(self) -> int:
        """The first row after the rest at hand. A lamp's current, if it is logged, belongs to that rest."""
        recording = self.recording
        row = recording.after_rest(self.row)
        for step, _ in self._resting:
            while isinstance(step, LampLoad) and recording.sign(row) < 0:
                end = recording.phase_end(row)
                if -(recording.i[row:end] * recording.v[row:end]).mean() > 2 * float(step.power_w):
                    break
                row = recording.after_rest(end)
        return row

    def _reach_anchor(self, step: Load, first: int) -> int:
        anchor, t = self.entry.anchor, self.recording.t
        if first < anchor:
            message = f"Before the {named(step)} there is a load from {lapse(t[first])} that the method does not have."
            self.report.deviate("current", step, message, t[first], t[anchor], cause="extra")
            self._rest(closed=True, end=first)
            self.row = anchor
        if isinstance(step, Discharge):
            self._scale = level(self.recording, step, anchor)[0] / float(step.current.value)
        return anchor

    def _is_at(self, step: Load, path: Path, first: int) -> bool:
        if self.recording.sign(first) != direction(step) or (path < self._anchor and first >= self.entry.anchor):
            return False
        if path < self._anchor or isinstance(step, Charge):
            return True
        # At quite another current it is the next test, unless the measurement's own current is as far off.
        share = level(self.recording, step, first)[0] / float(step.current.value)
        return any(0.5 < share / scale < 2 for scale in (1, self._scale))

    def _lack(self, step: Load, path: Path, first: int) -> None:
        recording = self.recording
        if first == recording.size or (isinstance(step, Discharge) and path > self._anchor):
            last = lapse(recording.t[self.row - 1])
            self.report.cannot_show(f"The recording does not show the method after {last}, from the {named(step)} on.")
            raise _Lost
        self._lacked += 1
        start, end = recording.t[[max(self.row - 1, 0), first]]
        if unlogged := recording.last_hole(self.row, first) is not None:
            self.report.cannot_show(f"The {named(step)} is not logged.")
        else:
            message = f"The {named(step)} is missing between {lapse(start)} and {lapse(end)}."
            self.report.deviate("duration", step, message, start, end, cause="missing")
        self._rest(closed=not unlogged, end=first)
        self._opened = False
        self._read(step, lambda _: None, listed=self._repeats > 0)

    def _check_wait(self, step: Load, first: int) -> None:
        """Between two loads that the procedure runs one after the other."""
        wait_s, before = self.recording.shortest_s(self.row, first), self.legs[-1]
        if wait_s <= max(_SWITCHING_S, _SWITCHING_SHARE * min(nominal_s(step), before.shortest_s)):
            return
        wait = f"The battery rests for {lapse(wait_s)} from {lapse(before.end_s)}, before the {named(step)}."
        if self._repeats and step.climate == before.step.climate and before.first >= self.entry.anchor:
            message = f"{wait} The method has no rest there."
            self.report.deviate("rest", step, message, before.end_s, self.recording.t[first], cause="extra")
        else:
            self.report.cannot_show(f"{wait} The method sets no time for that.", cause=("wait", id(step)))

    def _stretch(self, *, closed: bool, end: int | None = None) -> Stretch:
        steps = tuple(step for step, _ in self._resting)
        return Stretch(self.recording, steps, self.row, self._next_load() if end is None else end, self._opened, closed)

    def _rest(self, *, closed: bool, end: int | None = None) -> None:
        if not self._resting:
            return
        stretch = self._stretch(closed=closed, end=end)
        check_rest(stretch, self.report)
        for index, (step, path) in enumerate(self._resting):
            start, stop = stretch.window(index)
            self.windows.append(Window(step, start, max(start, stop)))
            self._read(step, partial(stretch.read, index), listed=self._listed.pop(path))
        self._resting, self.row = [], stretch.end

    def _read(self, step: Load | Idle, read: Callable[[Reading], float | None], *, listed: bool) -> None:
        for reading in step.record:
            value = _decimal(read(reading))
            if value is not None:
                self._keep(reading.name, value, listed=listed)
            elif reading.name not in self._broken:
                # Later items would move up into this one's place.
                self._broken.add(reading.name)
                done = self.values.get(reading.name)
                which = f" from pass {len(done) + 1} on" if isinstance(done, list) else ""
                self.report.cannot_show(f"The rows of the {named(step)} do not give {reading.name}{which}.")

    def _keep(self, name: str, value: Decimal, *, listed: bool) -> None:
        if name in self._broken:
            return
        items = self.values.setdefault(name, []) if listed else None
        if isinstance(items, list):
            items.append(value)
        else:
            self.values[name] = value


def _decimal(value: float | None) -> Decimal | None:
    """Nine digits are more than any instrument gives, and fewer than those in which float arithmetic errs."""
    return None if value is None else Decimal(format(Decimal(f"{value:.9g}"), "f"))
