"""Documents for `evaluate` with made-up values: a programme that passes, and ways to change it."""

import json
from decimal import Decimal

from standards import document

INITIAL = ("7.3", "1", "2", "3", "4", "5", "6", "7")
PRODUCT = {
    "voltage_v": 12,
    "construction": "flooded",
    "c20_ah": 80,
    "icc_a": 640,
    "size": "EN 50342-2",
    "levels": "W3-C2-V1-E1",
}
STEPS = {1: "8 10 11", 2: "9 10 11", 3: "12 13 14 15 16 17", 4: "4 5 6 7 18 19", 5: "20", 6: "21 22"}


def good_values(step, product=PRODUCT):
    """Each capacity check gives exactly Cn."""
    volts = product["voltage_v"] / 12
    ocv_v = 12.85 * volts
    days = {"W1": 21, "W2": 21, "W3": 42, "W4": 42, "W5": 84}[product["levels"][:2]]
    shaken = {"before_u_60s_v": 9 * volts, "before_t_6v_s": 240, "after_u_60s_v": 9 * volts, "after_t_6v_s": 220}
    by_steps = {
        "7.3": {"duration_s": 120},
        "1": {"ocv_v": ocv_v},
        "2 4 6 11 15": {"duration_h": 20},
        "3 5 7 16": {"u_10s_v": 8 * volts, "stage2_s": 95},
        "8": {"cycles": {"E1": 80, "E2": 150, "E3": 230, "E4": 360}[product["levels"][-2:]]},
        "9": {"unit_u_30s_v": [9 * volts] * 4},
        "10 13 22": {"u_30s_v": 9 * volts},
        "12 14": {},
        "17": {"cycles": 10},
        "18": {"current_a": 22},
        "19": {"leak": False},
        "20": {**shaken, "damage": False},
        "21": {"days": days, "initial_g": 20_000, "final_g": 19_900},
        "B": {"duration_min": 140},
    }
    return next(values for steps, values in by_steps.items() if step in steps.split())


def record(*, only=None, **declared):
    """A programme that passes. With `only`, it has the results of just those steps."""
    product = {**PRODUCT, **declared}
    dry = product.get("dry_charged")
    return {
        "standard": "EN 50342-1:2015",
        "product": product,
        "batteries": [
            {"no": no, "lot": "AB"[no % 2], "shipped_on" if dry else "filled_on": "2026-03-02"}
            | ({"first_test_on": "2026-03-12"} if no < 7 else {})
            for no in range(1, 8)
        ],
        "results": [
            {"battery": no, "step": step, "values": good_values(step, product)}
            for no, later in STEPS.items()
            for step in f"{'7.3' if dry else ''} 1 2 3 {later}".split()
            if only is None or step in only
        ],
        "marking": {
            "text": "{voltage_v}V {c20_ah}Ah {icc_a}A\nEN 50342-1:{levels}".format(**product),
            "present": ["manufacturer", "safety_symbols", "recycling", "production_date", "polarity", "vrla"],
            "label_mm": [90, 40],
            "largest_side_mm": [300, 200],
            "character_mm": 4,
            "symbol_mm": 11,
        },
    }


def result_of(raw, battery, step):
    return next(result for result in raw["results"] if (result["battery"], result["step"]) == (battery, step))


def change(raw, battery, step, **values):
    result_of(raw, battery, step)["values"].update(values)
    return raw


def add(raw, battery, step, **values):
    raw["results"].append({"battery": battery, "step": step, "values": good_values(step, raw["product"]) | values})
    raw["batteries"][battery - 1].setdefault("first_test_on", "2026-03-20")
    return raw


def replace_battery(raw, battery, reason, **more):
    raw.setdefault("replacements", []).append({"battery": battery, "by": 7, "reason": reason, **more})
    return raw


def read(raw):
    return document.read(document.loads(json.dumps(raw)))


def judge(raw):
    standard, programme = read(raw)
    standard.admit(programme)
    return standard.evaluate(programme)


def due(raw):
    return {due.battery: due.step for due in judge(raw).due}


def finding(raw, **wanted):
    (found,) = (f for f in judge(raw).findings if all(getattr(f, key) == value for key, value in wanted.items()))
    return found


def shown(check):
    return Decimal(check.value.split()[0])
