"""SIMULATED runs of what these methods ask of the runner and the conformity check beyond other standards."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest

from instruments.conformity.analysis import analyse
from instruments.simulator.dry_run import BatteryState, Ratings, dry_run
from instruments.traces.trace import CURRENT, STEP, SURFACE, TIME
from standards import document
from standards.iec63193.table import TESTS
from tests.standards.iec63193.records import findings, method, programme

CHARGER = {"charge_v": "14.7", "charge_a": 6, "charge_h": 10}


def run(procedure, step, health):
    ratings = Ratings.of({"voltage_v": 48 if TESTS[step].string else 12, "construction": "agm", "c2_ah": 20})
    return dry_run(procedure, ratings, state=BatteryState(health=health))


@cache
def simulated(step, health, **product):
    procedure = method(step, **product).procedure
    return procedure, run(procedure, step, health)


@pytest.mark.parametrize(
    ("step", "health", "product", "outcome"),
    [
        ("5.2", 1, CHARGER, "met"),
        ("5.2", 0.7, {}, "missed"),
        ("5.9", 0.35, {}, "missed"),
        ("5.11", 1, {}, "met"),
        ("5.12.2", 0.45, {}, "missed"),
        ("5.14", 1, {}, "met"),
    ],
)
def test_a_run_conforms_and_is_judged(step, health, product, outcome):
    procedure, done = simulated(step, health, **product)
    assert done.deviations == ()
    for frame in (done.trace.frame, done.trace.frame.drop(STEP)):
        analysis = analyse(replace(done.trace, frame=frame), procedure)
        assert (analysis.deviations, analysis.values.keys()) == ((), done.values.keys())
        for name, value in done.values.items():
            assert np.array(analysis.values[name], float) == pytest.approx(np.array(value, float), rel=1e-3, abs=0.01)
    assert findings(programme(step, (1, done.values | done.entered), **product))[0].outcome == outcome


def test_cycling_ends_with_the_third_short_discharge_in_a_row_even_across_runs():
    times = simulated("5.12.2", 0.45)[1].values["discharge_min"]
    assert [time < 60 for time in times[-4:]] == [False, True, True, True]
    standard, read = document.read(programme("5.12.2", (1, {"discharge_min": [60, 59, 58]})))
    assert len(run(standard.method(read, 1, "5.12.2").procedure, "5.12.2", 0.3).values["discharge_min"]) == 1


def test_a_recording_that_ends_in_a_discharge_does_not_make_it_a_short_one():
    procedure, done = simulated("5.12.2", 0.45)
    frame = done.trace.frame
    start_s = frame.filter(pl.col(CURRENT) < -1)[TIME][0]
    cut = frame.filter(pl.col(TIME) < start_s + 16.5 * 3600)
    assert analyse(replace(done.trace, frame=cut), procedure).values["discharge_min"][1:] == (60,)


def test_a_full_charge_by_hand_may_be_in_the_recording():
    done = simulated("5.2", 1, **CHARGER)[1]
    analysis = analyse(done.trace, method("5.2").procedure)
    assert (analysis.deviations, analysis.segments[0].label) == ((), "Charge")


def test_the_monoblocs_own_temperature_comes_before_that_of_its_surroundings():
    procedure, done = simulated("5.2", 1, **CHARGER)
    frame = done.trace.frame
    own = analyse(replace(done.trace, frame=frame.with_columns(pl.lit(26.5).alias(SURFACE))), procedure)
    around = analyse(replace(done.trace, frame=frame.drop(SURFACE)), procedure)
    assert (own.values["start_c"], around.values["start_c"]) == (26.5, 25)
    assert [any("start_c" in sentence for sentence in one.unchecked) for one in (own, around)] == [False, True]
