import operator
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from standards.criteria import Limit, Quantity, Range
from standards.figures import rounded

VOLTAGE = Quantity("u_v", "Voltage", "V", 2)
SIGNS = {"≥": operator.ge, ">": operator.gt, "≤": operator.le, "<": operator.lt}
NEAR_7_5 = st.builds(
    lambda n, places: Decimal("7.5") + Decimal(n).scaleb(-places), st.integers(-9, 9), st.integers(1, 24)
)


def figure(check):
    return Decimal(check.value.split()[0])


def test_a_figure_gets_more_decimals_only_where_its_outcome_needs_them():
    limit = Limit(VOLTAGE, "≥", Decimal("7.5"))
    shown = [str(figure(*limit.check({"u_v": Decimal(value)}))) for value in ("7.496", "7.504", "7.805")]
    assert shown == ["7.496", "7.50", "7.81"]


def test_a_figure_that_rounds_to_zero_has_no_sign():
    assert rounded(Decimal("-0.001"), 2) == "0.00"


@given(NEAR_7_5, st.sampled_from(list(SIGNS)))
def test_a_shown_figure_never_contradicts_its_limit(value, sign):
    (check,) = Limit(VOLTAGE, sign, Decimal("7.5")).check({"u_v": value})
    assert check.met == SIGNS[sign](value, Decimal("7.5")) == SIGNS[sign](figure(check), Decimal("7.5"))


@given(NEAR_7_5)
def test_a_shown_figure_never_contradicts_its_range(value):
    (check,) = Range(VOLTAGE, Decimal(7), Decimal("7.5")).check({"u_v": value})
    assert check.met == (7 <= value <= Decimal("7.5")) == (7 <= figure(check) <= Decimal("7.5"))
