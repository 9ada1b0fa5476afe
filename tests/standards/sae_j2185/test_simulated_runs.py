import pytest

from tests.standards.as2149.test_simulated_runs import conforming
from tests.standards.en50342_1.records import finding, read
from tests.standards.sae_j2185.test_life import record


@pytest.mark.parametrize(
    ("health", "declared", "ending"),
    [(1, {"construction": "agm"}, "not failed yet"), (0.43, {}, "missed 7.20 V"), (0.2, {}, "discharges held 10.5 V")],
)
def test_a_simulated_week_conforms_and_a_worn_battery_ends_either_way(health, declared, ending):
    standard, programme = read(record(**declared))
    values = conforming(standard.method(programme, 1, "4.3").procedure, programme.product, health)
    week = {name: str(value) for name, value in values.items()}
    assert ending in finding(record(week, **declared), clause="4.4").message
