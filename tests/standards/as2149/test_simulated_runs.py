"""Each electrical procedure on a SIMULATED battery. Long series of cycles are cut to two, to save time."""

import numpy as np
import pytest
from msgspec.structs import replace

from instruments.conformity.analysis import analyse
from instruments.simulator.dry_run import BatteryState, Ratings, dry_run
from standards.procedure import Repeat
from tests.standards.as2149.records import DRY, PRODUCT, good_values
from tests.standards.as2149.test_procedures import method


def shortened(procedure):
    return tuple(
        replace(step, times=step.times if step.times <= 5 else 2, steps=shortened(step.steps))
        if isinstance(step, Repeat)
        else step
        for step in procedure
    )


def conforming(procedure, product, health):
    """The run's values, once its trace has shown the same ones and no deviation."""
    done = dry_run(procedure, Ratings.of(product), state=BatteryState(health=health))
    analysis = analyse(done.trace, procedure)
    assert (done.deviations, analysis.deviations, analysis.values.keys()) == ((), (), done.values.keys())
    for name, value in done.values.items():
        assert np.array(analysis.values[name], float) == pytest.approx(np.array(value, float), rel=1e-3, abs=0.01)
    return done.values | done.entered


@pytest.mark.parametrize(
    ("step", "declared", "health", "outcome"),
    [
        *((step, {}, 1, "pass") for step in "ADEFGHIKLNP"),
        *((step, {}, 0.3, "fail") for step in "ADFGHN"),
        ("E", {}, 0.7, "fail"),
        ("K", {}, 0.45, "fail"),
        ("G", {"voltage_v": 6}, 1, "pass"),
        ("K", {"use": "heavy"}, 1, "pass"),
        ("K", {"use": "heavy"}, 0.6, "fail"),
        ("J", {"claimed_cycles": 4}, 1, "pass"),
        ("J", {"claimed_cycles": 4}, 0.4, "fail"),
    ],
)
def test_a_run_conforms_and_a_worn_battery_fails(step, declared, health, outcome):
    product, found = {**PRODUCT, **DRY, **declared}, method(step, **declared)
    by_hand = good_values("H") if step == "H" else {}
    values = by_hand | conforming(shortened(found.procedure), product, health)
    assert found.judge(found.read(values, step)).outcome == outcome
