from functools import cache

import numpy as np
import polars as pl
import pytest

from instruments.simulator.dry_run import BatteryState, Ratings, dry_run
from instruments.traces.trace import AMBIENT, CURRENT, TIME, VOLTAGE, Trace
from standards import catalogue

CAR = {"voltage_v": 12, "construction": "flooded", "c20_ah": 80, "icc_a": 640, "size": "EN 50342-2"}


def _procedure(clause, **ratings):
    standard = catalogue.find("EN 50342-1:2015")
    product = standard.read_product({**CAR, "levels": "W1-C2-V1-E1", **ratings})
    return standard.method_of_clause(clause, product, {"ce_ah": 82}).procedure


@pytest.fixture(scope="session")
def procedure():
    """The procedure of an EN 50342-1 clause, for a 12 V 80 Ah 640 A car battery unless told otherwise."""
    return _procedure


@pytest.fixture(scope="session")
def simulated():
    @cache
    def run(clause, health=1.0, **ratings):
        state = BatteryState(health=health)
        return dry_run(_procedure(clause, **ratings), Ratings.of({**CAR, **ratings}), state=state)

    return run


@pytest.fixture(scope="session")
def drawn():
    """A trace without step numbers, from parts of (seconds, interval, amps, volts) and optionally °C.

    A pair stands for a straight line. Each part has a row at both its ends, and none at all if its interval is None.
    """

    def draw(*parts, sensor=AMBIENT):
        columns, start = [], 0.0
        for seconds, interval, *levels in parts:
            if interval:
                share = np.linspace(0, 1, round(seconds / interval) + 1)
                lines = [np.interp(share, [0, 1], np.broadcast_to(level, 2)) for level in levels]
                columns.append([start + share * seconds, *lines])
            start += seconds
        frame = pl.DataFrame(dict(zip((TIME, CURRENT, VOLTAGE, sensor), np.hstack(columns), strict=False)))
        return Trace(frame, "drawn", frame.height)

    return draw
