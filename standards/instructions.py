"""A procedure in words, with its set-points, for whoever carries it out by hand."""

from dataclasses import dataclass

from standards import procedure as p
from standards.figures import duration, plain, rounded, with_unit

_PLACES = {"bath": "Water bath", "chamber": "Chamber", "room": "Room"}
_READINGS = {"V": "the voltage", "A": "the current"}


@dataclass(frozen=True)
class Instruction:
    clause: str
    text: str
    climate: str
    inner: "tuple[Instruction, ...]" = ()


def instructions(procedure: p.Procedure) -> tuple[Instruction, ...]:
    return tuple(
        Instruction(
            step.clause,
            " ".join([_action(step), *(_reading(reading) for reading in step.record)]),
            f"{_PLACES[step.climate.place]} at {target(step.climate.temperature, '°C')}" if step.climate else "",
            instructions(step.steps) if isinstance(step, p.Repeat | p.When) else (),
        )
        for step in procedure
    )


def target(setpoint: p.Target, unit: str) -> str:
    value, tolerance = (rounded(part, 4).rstrip("0").rstrip(".") for part in (setpoint.value, setpoint.tolerance))
    text = with_unit(f"{value} ± {tolerance}".replace("-", "\N{MINUS SIGN}").replace(" ", "\N{NO-BREAK SPACE}"), unit)
    return f"{text} ({setpoint.basis})" if setpoint.basis else text


def span(time: p.Span) -> str:
    if time.most is None and not time.least:
        return f"as long as is needed (instruments wait {duration(time.nominal)})"
    if time.most is None:
        return f"at least {duration(time.least)}"
    if time.least == time.most:
        return duration(time.nominal)
    if time.nominal - time.least == time.most - time.nominal:
        return f"{duration(time.nominal)} ± {duration(time.most - time.nominal)}"
    return f"{duration(time.least)} to {duration(time.most)}" if time.least else f"up to {duration(time.most)}"


def _action(step: p.Step) -> str:
    match step:
        case p.Charge():
            levels = [target(step.voltage, "V")] if step.voltage else []
            levels += [target(step.current, "A")] if step.current else []
            text = f"Charge at {', limited to '.join(levels)}"
            if step.until_ah is None:
                return f"{text}, for {span(step.time)}."
            back = with_unit(plain(step.until_ah), "Ah")
            return f"{text}, until {back} are back since the discharge, for at most {span(step.time)}."
        case p.Discharge():
            text = f"Discharge at {target(step.current, 'A')}"
            if step.time and step.until:
                return f"{text} for {span(step.time)}. End the test if it falls below {target(step.until, 'V')}."
            if step.until:
                return f"{text} down to {target(step.until, 'V')}."
            return f"{text} for {span(step.time)}." if step.time else f"{text}."
        case p.Pause():
            return f"Rest for {span(step.time)}{', with nothing on the terminals' if step.disconnected else ''}."
        case p.LampLoad():
            return f"Connect a {with_unit(plain(step.power_w), 'W')} lamp ({step.lamp}) for {span(step.time)}."
        case p.Operator():
            return f"{step.instruction} Duration: {span(step.time)}." if step.time else step.instruction
        case p.When():
            return f"If that reading is below {plain(step.below)}:"
        case p.Stop():
            return "End the test."
        case p.Repeat():
            return f"Do {step.times} times:"


def _reading(reading: p.Reading) -> str:
    if reading.unit not in _READINGS:
        return "Note how long it lasts."
    return f"Note {_READINGS[reading.unit]} {f'after {duration(reading.at)}' if reading.at else 'at the end'}."
