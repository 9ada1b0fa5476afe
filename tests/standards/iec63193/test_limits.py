"""Each figure of Annex A, from both sides."""

from decimal import Decimal

import pytest

from tests.standards.iec63193.records import GOOD, finding, findings, life, programme


def at(start_c):
    return {"start_c": start_c}


def pair(start_c):
    return {"first_min": 100, "first_start_c": start_c, "second_start_c": start_c}


LEAST = [
    ("5.2", at(25), "duration_min", "120"),
    ("5.2", at(28), "duration_min", "122.16"),
    ("5.3", at(25), "duration_min", "180"),
    ("5.3", at(22), "duration_min", "176.76"),
    ("5.4", at(25), "duration_min", "25"),
    ("5.4", at(28), "duration_min", "25.75"),
    ("5.5", at(-17), "duration_min", "84"),
    ("5.5", at(0), "duration_min", "96"),
    ("5.5-0C", at(1), "duration_min", "96"),
    ("5.6", pair(-10) | {"second_start_c": -9}, "second_min", "85"),
    ("5.7", pair(25), "second_min", "75"),
    ("5.7", pair(25) | {"second_start_c": 35}, "second_min", "79.5"),
    ("5.11", pair(40) | {"second_start_c": 41}, "second_min", "80"),
    ("5.13", pair(25), "second_min", "95"),
    ("5.13", pair(25) | {"second_start_c": 27}, "second_min", "96.14"),
    ("6.2", at(30), "duration_min", "240"),
    ("6.2", at(33), "duration_min", "244.32"),
    ("6.3", at(30), "duration_min", "96"),
    ("6.3", at(27), "duration_min", "94.272"),
    ("6.5", pair(30), "second_min", "90"),
    ("6.5", pair(30) | {"second_start_c": 40}, "second_min", "95.4"),
    ("6.9", pair(40), "second_min", "88"),
    ("6.10", pair(30), "second_min", "95"),
    *((step, {}, "polarity_radius_mm", "6") for step in ("5.16", "6.13")),
    *((step, {}, "symbol_mm", "11") for step in ("5.16", "6.13")),
]


@pytest.mark.parametrize(("step", "others", "name", "least"), LEAST, ids=str)
def test_the_guidance_is_met_at_its_figure_and_missed_just_below(step, others, name, least):
    assert finding(step, others | {name: Decimal(least)}).outcome == "met"
    assert finding(step, others | {name: Decimal(least) - Decimal("0.0001")}).outcome == "missed"


@pytest.mark.parametrize(("second_min", "outcome"), [("60", "met"), ("59.999", "missed")])
def test_antimonial_grids_need_only_retain_60_percent(second_min, outcome):
    assert finding("6.9", pair(40) | {"second_min": second_min}, antimonial=True).outcome == outcome
    assert finding("5.11", pair(40) | {"second_min": second_min}, antimonial=True).outcome == "missed"


@pytest.mark.parametrize(
    ("step", "cycles"), [("5.8.2", 150), ("5.8.3", 150), ("5.12.2", 200), ("5.12.3", 200), ("6.6", 400)]
)
def test_cycle_life(step, cycles):
    met = finding(step, life(step, cycles))
    assert (met.outcome, met.figures["cycles"]) == ("met", cycles)
    assert finding(step, life(step, cycles - 1)).outcome == "missed"


@pytest.mark.parametrize(("step", "sequences"), [("5.9", 40), ("5.10", 35)])
def test_driving_range_ends_on_either_discharge(step, sequences):
    def driven(count):
        return {"pulse_s": [20] * count + [19.9, 20, 19.9], "drive_s": [110] * count + [110, 109.9, 110]}

    assert finding(step, driven(sequences)).outcome == "met"
    assert finding(step, driven(sequences - 1)).outcome == "missed"


@pytest.mark.parametrize(("before_mark", "outcome"), [(2, "met"), (1, "missed")])
def test_the_level_must_last_20_sequences(before_mark, outcome):
    runs = {"sequences": 18, "at_minimum": False}, {"sequences": 3, "at_minimum": True, "before_mark": before_mark}
    assert [f.outcome for f in findings(programme("6.8", *((1, run) for run in runs)))] == ["reported", outcome]


@pytest.mark.parametrize(("cold_min", "outcome"), [("82.995", "met"), ("82.994", "missed")])
def test_the_cold_running_time_is_held_against_that_achieved_at_30_c(cold_min, outcome):
    warm = [(no, {"duration_min": time, "start_c": 30}) for no, time in enumerate((106, 110, 112, 112), 1)]
    cold = 5, {"duration_min": cold_min, "start_c": 6}
    assert findings(programme("6.3 6.4", *warm, cold), 5)[0].outcome == outcome
    assert findings(programme("6.3 6.4", *warm[:3], cold), 5)[0].outcome == "reported"


_RUBS = ("water_readable", "neutraliser_readable", "electrolyte_readable")
OBSERVED = [
    *((step, {seen: True}) for step in ("5.13", "6.10") for seen in ("leak", "damage")),
    *((step, {"explosion": True}) for step in ("5.14", "6.11")),
    *((step, miss) for step in ("5.15", "6.12") for miss in ({"case_class": "HB75"}, {"cover_class": "V-2"})),
    ("5.15", {"halogen_free": False}),
    *((step, {rub: False}) for step in ("5.16", "6.13") for rub in _RUBS),
    *((step, {"case_marked": False}) for step in ("5.17", "6.14")),
    ("5.17", {"cover_marked": False}),
    ("6.14", dict.fromkeys(_RUBS, True) | {"electrolyte_readable": False}),
]


@pytest.mark.parametrize(("step", "miss"), OBSERVED, ids=str)
def test_what_is_observed_can_miss_the_guidance(step, miss):
    assert finding(step).outcome == "met"
    assert finding(step, miss).outcome == "missed"


def test_hb40_meets_the_guidance_too():
    assert finding("5.15", {"case_class": "hb40", "cover_class": None}).outcome == "met"


@pytest.mark.parametrize("step", ["5.16", "6.13"])
def test_every_marking_is_needed_but_two_only_where_they_apply(step):
    everything = GOOD[step]["present"]
    for item in everything:
        without = {"present": [other for other in everything if other != item]}
        assert finding(step, without, burning_class="V-0", weee=True).outcome == "missed"
        assert finding(step, without).outcome == ("met" if item in ("burning_class", "waste_bin") else "missed")
