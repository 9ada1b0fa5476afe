"""Documents for `evaluate` with made-up values: a programme that passes, and ways to change it."""

from standards import catalogue
from tests.standards.en50342_1.records import read

NAME = "AS 2149-2003"
PRODUCT = {
    "voltage_v": 12,
    "construction": "flooded",
    "cca_a": 500,
    "rc_min": 120,
    "c20_ah": 70,
    "claimed_cycles": 2000,
    "low_water_loss": True,
    "accessible_electrolyte": True,
}
# Every optional test can be ordered for this one.
DRY = {"low_water_loss": False, "dry_charged": True}
EVERYTHING = {**DRY, "ordered": list("FHIMP")}
MARKING = {
    "present": ["manufacturer", "address", "cca", "rc", "max_charge_voltage", "warning_label", "positive_terminal"],
    "warning_word_mm": 4,
    "warning_text_mm": 2.5,
}


def good_values(step, product=PRODUCT):
    volts = product["voltage_v"] * 0.75
    by_steps = {
        "FN": {"u_15s_v": volts},
        "B": {"loss_kpa": [0.4] * (product["voltage_v"] // 2)},
        "C": {"damage": False, "leak": False},
        "D": {"current_a": 30},
        "E": {"u_30s_v": volts},
        "G": {"duration_min": 125},
        "H": {"duration_h": 21, "start_c": 24, "end_c": 26},
        "I": {"initial_g": 17_000, "final_g": 16_900},
        "J": {"cycles": 2568},
        "K": {"u_30s_v": volts}
        | ({"unit_end_v": [volts * 1.25] * 5} if product.get("use", "light") != "light" else {}),
        "A": {"duration_min": 110, "damage": False},
        "LM": {"leak": False},
        "O": {"damage": False},
        "P": {"ignition": False},
    }
    return next(values for steps, values in by_steps.items() if step in steps)


def record(*, before=None, ordered=(), **declared):
    """A programme that passes. With `before`, it ends ahead of that step."""
    product = {**PRODUCT, **declared}
    dated = {"shipped_on" if product.get("dry_charged") else "filled_on": "2026-03-02"}
    raw = {
        "standard": NAME,
        "product": product,
        "ordered": list(ordered),
        "batteries": [{"no": no, "lot": "A", **dated} for no in range(1, 13 if "P" in ordered else 12)],
        "marking": dict(MARKING),
        "results": [],
    }
    for row in rows(raw):
        if row.step == before:
            break
        for no in sorted(row.always):
            add(raw, no, row.step)
    return raw


def rows(raw):
    return catalogue.find(NAME).table(read(raw)[1])


def add(raw, battery, step, **values):
    raw["results"].append({"battery": battery, "step": step, "values": good_values(step, raw["product"]) | values})
    raw["batteries"][battery - 1].setdefault("first_test_on", "2026-03-12")
    return raw


def ending(battery, step, *attempts, **declared):
    """A programme whose other batteries pass, while this one ends with these attempts at the step."""
    raw = record(**declared)
    own = [result for result in raw["results"] if result["battery"] == battery]
    dropped = own[[result["step"] for result in own].index(step) :]
    raw["results"] = [result for result in raw["results"] if result not in dropped]
    for values in attempts:
        add(raw, battery, step, **values)
    return raw


def substitute(raw, battery, steps=""):
    raw.setdefault("replacements", []).append({"battery": battery, "by": 11, "reason": "failed_test"})
    for step in steps:
        add(raw, 11, step)
    return raw
