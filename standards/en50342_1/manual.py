"""What the manual says of EN 50342-1 beyond its definitions: the coverage, and an example with made-up values."""

from typing import Any

COVERAGE = {
    "1": "12 V and 6 V batteries.",
    "3.2": "Flooded, EFB, AGM and gel. An EFB's water level is checked with the marking.",
    "3.3": "Step 1: 12.70 V to 12.90 V or 1.27 kg/l to 1.30 kg/l if vented, 12.80 V to 13.00 V if valve-regulated. "
    "The manufacturer's ranges come first.",
    "3.4, 3.5": "Every set-point follows from C20, Icc, size, construction and levels.",
    "4.1, Annex C": "The label's text is compared with the declared ratings and levels, and its area with 3 % of the "
    "largest side. The other marks are a checklist. The extra marking of EN 50342-6 is not checked.",
    "4.2": "A checklist item: the technician judges it by EN 50342-2 or EN 50342-4.",
    "5.1": "Seven batteries, two or more lots, one replacement. Age: 30 days from `filled_on` or, if dry-charged, 60 "
    "from `shipped_on`.",
    "5.2": "Every procedure holds its charges. Of a manufacturer's own charging method, only the voltage can be given.",
    "5.3": "Accuracies serve as tolerances, and procedures hold the bath's temperature and soak. Water level and "
    "spacing in the bath are left to the lab.",
    "5.4": "The order of Table 3, its repeats, the wait for all six batteries, and the week in which to go on.",
    "6.1": "Steps 2, 4, 6, 11 and 15, and the statistic of 6.1.4.",
    "6.2": "Steps 3, 5, 7 and 16.",
    "6.3": "Steps 10, 13 and 22.",
    "6.4": "Step 18.",
    "6.5": "Step 12, judged in step 13: C1 and C2.",
    "6.6": "Steps 8 and 17: E1 to E4.",
    "6.7": "Step 9.",
    "6.8": "Step 14, judged in steps 15 to 17.",
    "6.9": "Step 21: W1 to W5.",
    "6.10": "Step 20: V1 to V4. The technician sets the shaker. The optional voltage watch of 6.10.7 is not offered.",
    "6.11": "Step 19, by tilting or, if valve-regulated, by inverting.",
    "7": "Step 7.3, for dry-charged products only.",
    "Annex A": "The symbols are a checklist item, and need 10 mm. Manuals and booklets are not checked.",
    "Annex B": "Step B, if ordered. Both correlations are given as estimates.",
}

_CRANKED = {"u_10s_v": "7.8", "stage2_s": 95}
_FIRST_ROUND = {"7.3": {"duration_s": 120}, "1": {"ocv_v": "12.8"}, "2": {"duration_h": "20.4"}, "3": _CRANKED}
_AFTER_WEAR = {"10": {"u_30s_v": "7.9"}, "11": {"duration_h": 14}}
_LATER: dict[int, dict[str, Any]] = {
    1: {"8": {"cycles": 80}, **_AFTER_WEAR},
    2: {"9": {"unit_u_30s_v": ["9.6", "9.2", "8.7", "8.0"]}, **_AFTER_WEAR},
    3: {"12": {}, "13": {"u_30s_v": "8.8"}, "14": {}, "15": {"duration_h": 18}, "16": _CRANKED, "17": {"cycles": 10}},
    4: {
        "4": {"duration_h": 20},
        "5": _CRANKED,
        "6": {"duration_h": 20},
        "7": _CRANKED,
        "18": {"current_a": 22},
        "19": {"leak": False},
        "B": {"duration_min": 140},
    },
    5: {
        "20": {"before_u_60s_v": 9, "before_t_6v_s": 240, "after_u_60s_v": 9, "after_t_6v_s": 220, "damage": False},
    },
    6: {"21": {"days": 42, "initial_g": 19500, "final_g": 19300}, "22": {"u_30s_v": "8.1"}},
}

EXAMPLE = {
    "standard": "EN 50342-1:2015",
    "product": {
        "voltage_v": 12,
        "construction": "flooded",
        "c20_ah": 80,
        "icc_a": 640,
        "size": "EN 50342-2",
        "levels": "W3-C2-V1-E1",
        "dry_charged": True,
    },
    "ordered": ["B"],
    "batteries": [
        {"no": no, "lot": "AB"[no % 2], "shipped_on": "2026-03-02", "first_test_on": "2026-03-12" if no < 7 else None}
        for no in range(1, 8)
    ],
    "results": [
        {"battery": no, "step": step, "values": values}
        for no, later in _LATER.items()
        for step, values in {**_FIRST_ROUND, **later}.items()
    ],
}
