"""Documents for `evaluate` with made-up values."""

from standards import document
from standards.iec63193.manual import EXAMPLE
from standards.iec63193.table import TESTS, purposes

PRODUCT = {"voltage_v": 12, "construction": "flooded", "c2_ah": 20, "c3_ah": 22, "c5_ah": 100, "running_min": 120}
GOOD = {result["step"]: result["values"] for result in EXAMPLE["results"]}


def programme(ordered, *results, settings=None, **product):
    """Each result is (battery, values)."""
    steps = purposes(ordered.split())
    return {
        "standard": "IEC 63193:2020",
        "product": PRODUCT | product,
        "ordered": ordered.split(),
        "settings": settings or {},
        "batteries": [
            {"no": no, "lot": "A", "made_on": "2026-02-10"}
            | ({"first_test_on": "2026-03-12"} if no in dict(results) else {})
            for no in range(1, len(steps) + 1)
        ],
        "results": [{"battery": no, "step": steps[no - 1], "values": values} for no, values in results],
    }


def judge(raw):
    standard, read = document.read(raw)
    standard.admit(read)
    return standard.evaluate(read)


def findings(raw, battery=1):
    return [f for f in judge(raw).findings if f.section == "tests" and f.battery == battery and not f.deviation]


def finding(step, changes=None, **product):
    """Of the first unit, which has the example's values but for the changes."""
    (found,) = findings(programme(step, (1, GOOD[step] | (changes or {})), **product))
    return found


def method(step, known=None, **product):
    standard, read = document.read(programme(step, **product))
    return standard.method_of_clause(step, read.product, known or {})


def life(step, cycles):
    full_min = GOOD[step]["discharge_min"][0]
    assert TESTS[step].string
    return {"discharge_min": [full_min] * cycles + [full_min - 0.01] * 3}
