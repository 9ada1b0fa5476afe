"""A starter battery that passes EN 50342-1."""

STANDARD = "EN 50342-1:2015"
PRODUCT = {
    "voltage_v": 12,
    "construction": "flooded",
    "c20_ah": 80,
    "icc_a": 640,
    "size": "EN 50342-2",
    "levels": "W3-C2-V1-E1",
}
MARKING = {
    "text": "12V 80Ah 640A\nEN 50342-1:W3-C2-V1-E1",
    "present": ["manufacturer", "safety_symbols", "recycling", "production_date", "polarity"],
    "label_mm": [90, 40],
    "largest_side_mm": [315, 190],
    "character_mm": 4,
    "symbol_mm": 11,
}
# Values with which PRODUCT passes each step.
PASSING = {
    "1": {"ocv_v": "12.8"},
    **dict.fromkeys(["2", "4", "6", "11", "15"], {"duration_h": "20.4"}),  # noqa: RUF024
    **dict.fromkeys(["3", "5", "7", "16"], {"u_10s_v": "7.8", "stage2_s": "95"}),  # noqa: RUF024
    "8": {"cycles": "80"},
    "9": {"unit_u_30s_v": "9.6; 9.2; 8.7; 8.0"},
    **dict.fromkeys(["10", "13", "22"], {"u_30s_v": "8.8"}),  # noqa: RUF024
    "12": {},
    "14": {},
    "17": {"cycles": "10"},
    "18": {"current_a": "21.6"},
    "19": {"leak": "no"},
    "20": {
        "before_u_60s_v": "9.4",
        "before_t_6v_s": "240",
        "after_u_60s_v": "9.1",
        "after_t_6v_s": "220",
        "damage": "no",
    },
    "21": {"days": "42", "initial_g": "19500", "final_g": "19300"},
    "B": {"duration_min": "140"},
}
