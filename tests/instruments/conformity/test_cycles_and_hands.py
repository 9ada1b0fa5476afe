"""Repeats without a fixed count, the time for switching, and charges by hand. The runs are SIMULATED."""

from dataclasses import replace
from functools import cache

import msgspec
import polars as pl
import pytest

from instruments.conformity.analysis import analyse
from instruments.simulator.dry_run import BatteryState, Ratings, dry_run
from instruments.traces.trace import CURRENT, STEP, SURFACE, TIME
from standards import document
from standards.procedure import Repeat
from standards.tables.profile import shortened
from tests.standards.as2149.test_procedures import method as appendix
from tests.standards.iec63193.records import PRODUCT, method, programme

H = 3600
CHARGER = {"charge_v": "14.7", "charge_a": 6, "charge_h": 10}
MONOBLOC, STRING = (Ratings.of({"voltage_v": volts, "construction": "agm", "c2_ah": 20}) for volts in (12, 48))


@cache
def simulated(procedure, ratings, health=1):
    return dry_run(procedure, ratings, state=BatteryState(health=health))


def altered(run, frame):
    return replace(run.trace, frame=frame)


def first_discharge_s(frame):
    return frame.filter(pl.col(CURRENT) < -1)[TIME][0]


def test_cycling_ends_with_the_third_short_discharge_in_a_row_even_across_runs():
    times = simulated(method("5.12.2").procedure, STRING, 0.442).values["discharge_min"]
    assert [time < 60 for time in times[-4:]] == [False, True, True, True]
    standard, read = document.read(programme("5.12.2", (1, {"discharge_min": [60, 59, 58]})))
    assert len(simulated(standard.method(read, 1, "5.12.2").procedure, STRING, 0.3).values["discharge_min"]) == 1


def test_a_recording_that_ends_in_a_discharge_does_not_make_it_a_short_one():
    procedure = method("5.12.2").procedure
    run = simulated(procedure, STRING, 0.442)
    cut = run.trace.frame.filter(pl.col(TIME) < first_discharge_s(run.trace.frame) + 16.5 * H)
    assert analyse(altered(run, cut), procedure).values["discharge_min"][1:] == (60,)


@pytest.mark.parametrize(("logged_h", "sequences"), [(8.001, 1), (16.001, 2), (43, 5), (99, 7)])
def test_every_whole_sequence_of_a_level_test_counts(logged_h, sequences):
    procedure = method("6.8", **CHARGER | {"charge_a": 30}).procedure
    longer = tuple(msgspec.structs.replace(step, times=7) if isinstance(step, Repeat) else step for step in procedure)
    run = simulated(longer, Ratings.of(PRODUCT))
    frame = run.trace.frame.drop(STEP)
    analysis = analyse(altered(run, frame.filter(pl.col(TIME) < first_discharge_s(frame) + logged_h * H)), procedure)
    assert (analysis.values["sequences"], analysis.deviations, analysis.question) == (sequences, (), None)


@pytest.mark.parametrize(("wait_s", "clauses"), [(0, []), (10, []), (11, ["J4(d)"] * 2)])
def test_appendix_j_allows_10_s_for_switching(drawn, wait_s, clauses):
    wait = [(wait_s, 1, 0, 12.7, 40)] if wait_s else []
    cycle = [(240, 1, -25, (12.4, 12.2), 40), *wait, (600, 1, (24, 3), 14.8, 40), *wait]
    period = [*cycle, *cycle, (48 * H, 600, 0, 12.7, 40), (20, 0.1, -500, (8, 7.2), 40)]
    analysis = analyse(drawn(*period), shortened(appendix("J").procedure, 2))
    assert (analysis.values["cycles"], [deviation.clause for deviation in analysis.deviations]) == ((2,), clauses)


def test_a_full_charge_by_hand_may_be_in_the_recording():
    analysis = analyse(simulated(method("5.2", **CHARGER).procedure, MONOBLOC).trace, method("5.2").procedure)
    assert (analysis.deviations, analysis.segments[0].label) == ((), "Charge")


def test_the_monoblocs_own_temperature_comes_before_that_of_its_surroundings():
    procedure = method("5.2", **CHARGER).procedure
    run = simulated(procedure, MONOBLOC)
    own = analyse(altered(run, run.trace.frame.with_columns(pl.lit(26.5).alias(SURFACE))), procedure)
    around = analyse(altered(run, run.trace.frame.drop(SURFACE)), procedure)
    assert (own.values["start_c"], around.values["start_c"]) == (26.5, 25)
    assert [any("start_c" in sentence for sentence in one.unchecked) for one in (own, around)] == [False, True]
