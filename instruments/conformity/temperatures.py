"""Whether the bath, chamber or room was at its temperature."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from instruments.conformity.bands import excess, outside
from instruments.conformity.flow import Floats
from instruments.conformity.outline import Idle, Load, direction
from instruments.conformity.recording import Recording
from instruments.conformity.report import Report, figure, lapse, named
from instruments.traces.trace import AMBIENT, SURFACE, TIME
from standards.instructions import target
from standards.procedure import Climate, Discharge

# How long a sensor may take to reach a new temperature, and a battery at rest to lose the heat of a load.
_SETTLING_S = {AMBIENT: 4 * 3600, SURFACE: 24 * 3600}
_COOLING_S = 4 * 3600
_UNLOGGED_S = 3600


@dataclass(frozen=True)
class Window:
    """A time in which a step was surely in force."""

    step: Load | Idle
    start_s: float
    end_s: float


def check_temperatures(recording: Recording, windows: list[Window], report: Report) -> None:
    frame = recording.frame
    sensor = next((name for name in _SETTLING_S if name in frame.columns and frame[name].is_finite().any()), None)
    if sensor is None:
        for climate, _ in _stays(windows):
            report.cannot_show(f"The file has no temperature, so it cannot show the {_named(climate)}.")
        return
    logged = frame.select(TIME, sensor).filter(frame[sensor].is_finite())
    t, celsius = (np.asarray(column.to_numpy(), dtype=np.float64) for column in logged)
    for climate, stay in _stays(windows):
        if sensor == SURFACE:
            report.cannot_show(
                f"The file has the battery's temperature, not that of the {_named(climate)}. Since a load warms "
                "the battery, too much heat counts only at the end of a long rest."
            )
        _check_stay(t, celsius, sensor, climate, stay, report)


def _stays(windows: list[Window]) -> Iterator[tuple[Climate, list[Window]]]:
    for climate, stay in groupby(windows, lambda window: window.step.climate):
        if climate and (shown := [window for window in stay if window.end_s > window.start_s]):
            yield climate, shown


def _named(climate: Climate) -> str:
    return f"{climate.place} at {target(climate.temperature, '°C')}"


def _check_stay(t: Floats, celsius: Floats, sensor: str, climate: Climate, stay: list[Window], report: Report) -> None:
    start, end = stay[0].start_s, stay[-1].end_s
    # Rows at the very time of a change may belong to the step on either side of it.
    rows = slice(t.searchsorted(start, "right"), t.searchsorted(end))
    t, celsius = t[rows], celsius[rows]
    if not len(t) or np.diff(t, prepend=start, append=end).max() > max(_UNLOGGED_S, (end - start) / 10):
        report.cannot_show(f"The temperature is not logged throughout the time in the {_named(climate)}.")
    if not len(t):
        return
    beyond = excess(celsius, climate.temperature)
    # A long charge may begin while the battery is still following its bath.
    measuring = (
        w.start_s
        for w in stay
        if isinstance(w.step, Discharge) or (sensor == AMBIENT and w.step.record and direction(w.step))
    )
    settled_by = min(start + _SETTLING_S[sensor], (start + end) / 2, next(measuring, end))
    if beyond[0]:
        beyond[: t.searchsorted(settled_by)] = 0
    if sensor == SURFACE:
        rested = [w.end_s for w in stay if not direction(w.step) and w.end_s - w.start_s >= _COOLING_S]
        warmed = beyond > 0
        warmed[np.maximum(t.searchsorted(rested) - 1, 0)] = False
        beyond[warmed] = 0
    found = outside(celsius, beyond, climate.temperature)
    if len(found):
        first, last = t[found[[0, -1]]]
        step = next(window.step for window in stay if window.end_s >= first)
        worst = celsius[found[np.abs(beyond[found]).argmax()]]
        message = (
            f"The {'battery' if sensor == SURFACE else climate.place} is out of range from {lapse(first)}, in the "
            f"{named(step)}, to {lapse(last)}, at worst at {figure(worst, '°C')}. "
            f"Required: {target(climate.temperature, '°C')}."
        )
        report.deviate("temperature", step, message, first, last)
