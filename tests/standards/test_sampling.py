from datetime import date, timedelta

from hypothesis import given
from hypothesis import strategies as st

from standards.sampling import Sampling

SAMPLING = Sampling("5.1", 7, 6, 2, 30, "filling", "filled_on")


def propose(lots, days):
    dates = [date(2026, 3, 1) + timedelta(day) for day in days]
    return SAMPLING.propose(zip(range(len(lots)), lots, dates, strict=False))


@given(
    st.lists(st.sampled_from(["A1", "A1", "A1", "a1", "A 1", "B", "C"]), max_size=12),
    st.lists(st.integers(0, 20), min_size=12, max_size=12),
)
def test_the_tested_six_hold_as_many_lots_as_there_are(lots, days):
    chosen = propose(lots, days)
    assert len(set(chosen)) == len(chosen) == min(7, len(lots))
    assert {lots[no][0].upper() for no in chosen[:6]} == {lot[0].upper() for lot in lots}


def test_the_only_battery_of_a_second_lot_is_tested_although_it_is_the_newest():
    assert 6 in propose("AAAAAAB", range(7))[:6]


def test_spellings_of_one_lot_do_not_crowd_out_another():
    assert 6 in propose(["ab1", "AB1", "Ab1", "aB1", "AB 1", "ab 1", "z"], range(7))[:6]


def test_the_newest_battery_is_the_spare():
    assert propose("ABCDEFG", [9, 1, 2, 3, 4, 5, 6])[6] == 0
    assert propose("ABABABABA", range(9))[6] == 8


def test_where_one_lot_is_demanded_the_largest_is_proposed():
    candidates = [(no, lot, date(2026, 3, 1)) for no, lot in enumerate("BAaBA")]
    assert Sampling("4", 4, 4, 1, 90, "manufacture", "made_on", one_lot=True).propose(candidates) == [1, 2, 4]
