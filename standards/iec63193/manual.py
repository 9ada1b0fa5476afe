"""What the manual says of IEC 63193 beyond its definitions: the coverage, and an example with made-up values."""

from collections.abc import Iterable
from typing import Any

from standards.figures import listed
from standards.iec63193.marking import items
from standards.iec63193.table import COLD_0, TESTS, purposes
from standards.iec63193.unit import GOLF_CAR, WHEELER, Duty


def _codes(names: Iterable[str]) -> str:
    return listed([f"`{name}`" for name in names])


COVERAGE = {
    "1, 5.1, 6.1": "Monoblocs of 6 V, 8 V and 12 V, flooded or valve-regulated. Voltages scale with the cells.",
    "4.1": "The accuracies are listed under Instruments, and serve as tolerances.",
    "4.2.1, Tables 1 and 23": "The tests ordered give the number of monoblocs, which are numbered in the order of the "
    "clauses unless `batteries[].test` names a step. A string's result is given for its lowest number, and its "
    "finding names every member. More monoblocs may be tested, but a string of clause 5 has four.",
    "4.2.2": "One lot, and 90 days from `made_on`. The production date is reported as month and year.",
    "4.2.3, 4.2.4": "Topping up and position are left to the lab.",
    "4.2.5": "The channel gives the full charge if the product has `charge_v`, `charge_a` and `charge_h`. Otherwise, "
    "and always for the members of a string, the technician does.",
    "4.2.6": "The initial temperature is recorded with each discharge. One out of range after a stand is found as a "
    "deviation.",
    "4.2.7": "The technician is told the humidity and air speed for valve-regulated monoblocs, and the spacing in the "
    "bath of 6.8. Neither is measured.",
    "5.2, 5.3, 6.2": "Capacity, corrected for temperature, and mass. Further discharges may follow.",
    "5.4": "Capacity at 3.6 I2, corrected by 0.01 for each kelvin.",
    "5.5": f"Step `5.5` at −18 °C, and `{COLD_0}` at 0 °C.",
    "5.6, 5.7, 6.5": "Both discharges and the charge between them.",
    "5.8, 5.12, 6.6": "Both procedures of 5.8 and of 5.12. In 6.6, the manufacturer's charging voltage comes first; "
    "with `cycle_charger`, the technician gives each charge. The report plots the time of each discharge.",
    "5.9, 5.10": "The time for which each of the two discharges held the end voltage, in every sequence.",
    "5.11, 6.9": "Both discharges and the 720 h of storage.",
    "5.13, 6.10": "The ten cycles, both discharges and the inspection. The technician sets the shaker.",
    "5.14, 6.11": "The ten cycles and both charges. The technician fires the sparks.",
    "5.15, 6.12": "The classes are entered as for `burning_class`, or as `none`. The burning test itself is "
    "that of IEC 60695-11-10. If a class is claimed and the test is not ordered, the report says so.",
    "5.16, 6.13": "The marking, the sizes of the signs, and the three rubbing tests. `present` lists those of "
    f"{_codes(items(WHEELER))} that are there. In 6.13, "
    f"{_codes(item for item in items(GOLF_CAR) if item not in items(WHEELER))} replace the two ratings.",
    "5.17, 6.14": "The symbols are entered. The technician judges them by ISO 1043-1.",
    "6.3, 6.4": "Running time at 56 A, or 75 A for 6 V, corrected for temperature.",
    "6.7": "Only the count is recorded, of a method that the lab names in its settings.",
    "6.8": "Flooded monoblocs only. On instruments, a run is three sequences and a look at the level. A trace, or a "
    "result that is typed in, may hold any number.",
    "A method alone": "`--clause` takes a step. `--known` may give the `monoblocs` of a string, `running_30c_min` for "
    "6.4, and the keys of `settings`.",
    "Report tables": "Each test's results have the columns of its table.",
    "Annex A": "Each result meets or misses its guidance. There is no pass or fail.",
}


def _pair(first_min: int, second_min: int, start_c: int, **more: object) -> dict[str, Any]:
    return {
        "first_min": first_min,
        "second_min": second_min,
        "first_start_c": start_c,
        "second_start_c": start_c,
        **more,
    }


def _life(full_min: int, cycles: int) -> dict[str, Any]:
    return {"discharge_min": [full_min] * cycles + [full_min - short for short in (1, 2, 3)]}


def _range(sequences: int) -> dict[str, Any]:
    return {"pulse_s": [20] * sequences + [15, 9, 4], "drive_s": [110] * (sequences + 3)}


def _marking(duty: Duty) -> dict[str, Any]:
    readable = {f"{chemical}_readable": True for chemical in ("water", "neutraliser", "electrolyte")}
    return {"present": list(items(duty)), "polarity_radius_mm": 7, "symbol_mm": 12, **readable}


_SPARK = {"explosion": False, "precycles": 10}
_BURNT = {"case_class": "V-0", "cover_class": "V-0", "halogen_free": True}
_PLASTIC = {"case_marked": True, "case_symbol": "ABS"}
_VALUES: dict[str, dict[str, Any]] = {
    "5.2": {"duration_min": 125, "start_c": 24, "mass_g": 31200},
    "5.3": {"duration_min": 186, "start_c": 24, "mass_g": 31200},
    "5.4": {"duration_min": 27, "start_c": 24},
    "5.5": {"duration_min": 88, "start_c": -18},
    COLD_0: {"duration_min": 102, "start_c": 0},
    "5.6": _pair(94, 84, -10),
    "5.7": _pair(124, 98, 25),
    "5.8.2": _life(108, 162),
    "5.8.3": _life(162, 171),
    "5.9": _range(43),
    "5.10": _range(37),
    "5.11": _pair(132, 115, 40),
    "5.12.2": _life(60, 214),
    "5.12.3": _life(90, 220),
    "5.13": _pair(126, 123, 25, leak=False, damage=False, precycles=10),
    "5.14": _SPARK,
    "5.15": _BURNT,
    "5.16": _marking(WHEELER),
    "5.17": _PLASTIC,
    "6.2": {"duration_min": 280, "start_c": 29, "mass_g": 31200},
    "6.3": {"duration_min": 104, "start_c": 30},
    "6.4": {"duration_min": 84, "start_c": 5},
    "6.5": _pair(290, 268, 30),
    "6.6": _life(150, 410),
    "6.7": {"cycles": 1200},
    "6.8": {"sequences": 27, "at_minimum": True, "before_mark": 26},
    "6.9": _pair(310, 280, 40),
    "6.10": _pair(296, 290, 30, leak=False, damage=False, precycles=10),
    "6.11": _SPARK,
    "6.12": _BURNT,
    "6.13": _marking(GOLF_CAR),
    "6.14": _PLASTIC,
}
_PURPOSES = purposes(list(TESTS))

EXAMPLE = {
    "standard": "IEC 63193:2020",
    "product": {
        "voltage_v": 12,
        "construction": "flooded",
        "c2_ah": 100,
        "c3_ah": 108,
        "c5_ah": 120,
        "running_min": 110,
        "charge_v": "14.7",
        "charge_a": 30,
        "charge_h": 12,
        "burning_class": "V-0",
    },
    "ordered": list(TESTS),
    "settings": {"pulsed_power_method": "Pulse cycling, revision 1"},
    "batteries": [
        {"no": no, "lot": "A", "made_on": "2026-02-10", "first_test_on": "2026-03-12", "test": step}
        for no, step in enumerate(_PURPOSES, 1)
    ],
    "results": [
        {"battery": no, "step": step, "values": _VALUES[step]}
        for no, step in enumerate(_PURPOSES, 1)
        if not TESTS[step].string or no == _PURPOSES.index(step) + 1
    ],
}
