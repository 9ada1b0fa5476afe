from datetime import UTC, datetime, timedelta

from standards import outlines
from standards.catalogue import find
from standards.itinerary import finish, itinerary
from tests.lims.passing import PRODUCT
from tests.standards.defined import examples

START = datetime(2026, 3, 2, tzinfo=UTC)


def legs(name, product=None, ordered=()):
    standard = find(name)
    return itinerary(standard, standard.read_product(product or standard.example["product"]), ordered)


def timing(found, step):
    return next(leg.timing for leg in found if leg.row.step == step)


def test_corrosion_waits_for_the_three_rounds_of_position_4():
    found = legs("EN 50342-1:2015", PRODUCT)
    initial = sum((leg.timing.length for leg in found if leg.opening and leg.positions == (4,)), timedelta())
    later = sum((leg.timing.length for leg in found if not leg.opening and leg.positions == (2,)), timedelta())
    assert [leg.row.step for leg in found if leg.positions == (2,)] == ["1", "2", "3", "9", "10", "11"]
    assert finish(found, START) == START + initial + later
    assert timedelta(days=4 * 26) < timing(found, "9").length < timedelta(days=4 * 29)


def test_a_capacity_check_is_taken_to_yield_the_rated_capacity():
    check = timing(legs("EN 50342-1:2015", PRODUCT), "2")
    assert (check.length, check.basis) == (timedelta(hours=16 + 1 + 20), "estimated")


def test_water_consumption_moves_from_25_to_60_degrees_for_the_days_of_its_level():
    water = timing(legs("EN 50342-1:2015", PRODUCT | {"levels": "W5-C2-V1-E1"}), "21")
    assert [int(stay.climate.temperature.value) for stay in water.stays] == [25, 60]
    assert (water.stays[1].end - water.stays[1].start, water.basis) == (timedelta(days=84, hours=4), "set")


def test_cycling_until_failure_is_timed_up_to_the_claim():
    example = find("AS 2149-2003").example["product"]
    one, two = (timing(legs("AS 2149-2003", example | {"claimed_cycles": n}), "J") for n in (428, 429))
    assert one.basis == "claim"
    assert timedelta(hours=147) < two.length - one.length < timedelta(hours=149)


def test_a_life_test_with_guidance_is_timed_up_to_that_and_its_three_short_cycles():
    life = timing(legs("IEC 63193:2020", ordered=("5.8.2",)), "5.8.2")
    assert (life.length, life.basis) == (timedelta(hours=18 + 153 * 12), "claim")


def test_a_life_test_with_no_claim_has_no_expected_end():
    assert finish(legs("SAE J2185:2012"), START) is None
    assert finish(legs("IEC 63193:2020", ordered=("6.7",)), START) is None


def test_a_labs_own_standard_is_timed_from_its_tables():
    standard = outlines.defined(examples.OWN, "Works standard 12 (lab version 1)")
    found = itinerary(standard, standard.read_product(examples.OWN_PRODUCT), ())
    assert timing(found, "1").length == timedelta(hours=12 + 1 + 20)
    assert timing(found, "3").length > timedelta(0), "it rests on the capacity of step 1"
    assert finish(found, START) == START + timing(found, "1").length + timing(found, "3").length
