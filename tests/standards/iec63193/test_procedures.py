from decimal import Decimal

import pytest

from standards import document
from standards import procedure as p
from standards.iec63193.table import TESTS
from tests.procedures import measured_names
from tests.standards.iec63193.records import method, programme

CHARGER = {"charge_v": "14.6", "charge_a": 7, "charge_h": 10}


def short(step):
    """Like "D 10A 42V 108m @25±3"."""
    voltage = step.voltage if isinstance(step, p.Charge) else getattr(step, "until", None)
    levels = ((getattr(step, "current", None), "A"), (voltage, "V"))
    parts = [type(step).__name__[0], *(f"{float(level.value):.4g}{unit}" for level, unit in levels if level)]
    parts += [f"{step.time.nominal.total_seconds() / 60:.4g}m"] if step.time and step.time.nominal else []
    return " ".join(parts + ([f"@{(t := step.climate.temperature).value}±{t.tolerance}"] if step.climate else []))


def outline(steps):
    return ", ".join(
        f"[{outline(step.steps)}]" if isinstance(step, p.Repeat) else short(step)
        for step in steps
        if not isinstance(step, p.Operator) or step.time
    )


FULL = "C 7A 14.6V 600m"
HOT_CYCLES = f"{FULL}, P 1080m @40±1, [D 10A 10.5V 60m @40±1, C 6A 14.7V 420m @40±1]"
FULL_CYCLES = f"{FULL}, P 1080m @30±1, [D 20A 10.5V @30±1, C 30A 14.6V 480m @30±1]"


def single(amps, climate):
    return f"{FULL}, P 1080m @{climate}, D {amps}A 10.5V @{climate}"


def twice(amps, climate, between):
    return f"{single(amps, climate)}, {between} @{climate}, D {amps}A 10.5V @{climate}"


def string(climate, *cycle):
    return f"P 1080m @{climate}, [{', '.join(f'{step} @{climate}' for step in cycle)}]"


def shaken(amps, climate):
    discharge = f"D {amps}A 10.5V @{climate}"
    return f"P 1080m @{climate}, {discharge}, {FULL} @{climate}, O 60m, P 1440m @{climate}, {discharge}"


DRIVE = "D 36A 42V 0.3333m", "D 10A 42V 1.833m", "P 0.8m"
OUTLINES = {
    "5.2": single(10, "25±3"),
    "5.3": single(7.333, "25±3"),
    "5.4": single(36, "25±3"),
    "5.5": single(10, "-18±1"),
    "5.5-0C": single(10, "0±1"),
    "5.6": twice(10, "-10±1", "C 6A 14.7V 720m"),
    "5.7": twice(10, "25±3", "C 36A 14.7V 30m"),
    "5.8.2": string("25±3", "D 10A 42V 108m", "C 6A 58.8V 612m"),
    "5.8.3": string("25±3", "D 7.333A 42V 162m", "C 4.4A 58.8V 576m"),
    "5.9": string("25±3", *DRIVE),
    "5.10": string("5±3", *DRIVE),
    "5.11": twice(10, "40±1", f"{FULL} @40±1, O 4.32e+04m"),
    "5.12.2": string("40±3", "D 10A 42V 60m", "C 6A 58.8V 420m"),
    "5.12.3": string("40±3", "D 7.333A 42V 90m", "C 4.4A 58.8V 390m"),
    "5.13": f"{HOT_CYCLES}, {shaken(10, '25±3')}",
    "5.14": f"{HOT_CYCLES}, P 240m @25±3, C 10A 14.4V 240m @25±3, C 10A 56m",
    "6.2": single(20, "30±3"),
    "6.3": single(56, "30±3"),
    "6.4": single(56, "5±1"),
    "6.5": twice(20, "30±3", "C 40A 14.4V 150m"),
    "6.6": string("30±1", "D 20A 42V", "C 30A 58.4V 480m"),
    "6.8": f"{FULL}, P 1080m @40±1, [D 20A 150m @40±1, C 20A 15.6V 300m @40±1, C 10A 16.5V 30m @40±1]",
    "6.9": twice(20, "40±1", f"{FULL} @40±1, O 4.32e+04m"),
    "6.10": f"{FULL_CYCLES}, {shaken(20, '30±3')}",
    "6.11": f"{FULL_CYCLES}, P 240m @25±3, C 20A 14.4V 240m @25±3, C 20A 56m",
}


@pytest.mark.parametrize("step", TESTS)
def test_a_procedure_has_the_set_points_of_its_clause_and_yields_what_its_form_needs(step):
    found = method(step, {"pulsed_power_method": "P1"}, **CHARGER)
    assert outline(found.procedure) == OUTLINES.get(step, "")
    entered = {name for one in p.walk(found.procedure) if isinstance(one, p.Operator) for name in one.enters}
    yielded = measured_names(found.procedure) | entered
    assert {field.name for field in found.fields if field.required} <= yielded <= {field.name for field in found.fields}


@pytest.mark.parametrize(("voltage_v", "amps", "end_v"), [(6, 75, "5.25"), (8, 56, "7"), (12, 56, "10.5")])
def test_the_running_current_and_end_voltage_follow_the_cells(voltage_v, amps, end_v):
    discharge = method("6.3", voltage_v=voltage_v).procedure[-1]
    assert (discharge.current.value, discharge.until.value) == (amps, Decimal(end_v))


@pytest.mark.parametrize(("construction", "volts"), [("flooded", "62.4"), ("agm", "57.6"), ("gel", "56.4")])
def test_six_8_v_monoblocs_are_charged_by_their_construction(construction, volts):
    cycles = method("6.6", {"monoblocs": 6}, voltage_v=8, construction=construction).procedure[-1]
    assert cycles.steps[1].voltage.value == Decimal(volts)


@pytest.mark.parametrize(("step", "construction", "told"), [("5.11", "agm", 1), ("5.2", "agm", 0), ("5.11", "efb", 0)])
def test_a_valve_regulated_monobloc_needs_dry_and_slow_air_in_a_chamber(step, construction, told):
    procedure = method(step, construction=construction).procedure
    assert sum("25 % to 35 % relative humidity" in getattr(one, "instruction", "") for one in procedure) == told


def test_a_lab_may_charge_for_558_min():
    assert "558m" in outline(method("5.8.3", {"two_cycles_a_day": True}).procedure)


def test_the_level_test_is_prepared_only_once():
    standard, read = document.read(programme("6.8", (1, {"sequences": 3, "at_minimum": False})))
    assert outline(standard.method(read, 1, "6.8").procedure).startswith("[D 20A")
