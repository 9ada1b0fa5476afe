from decimal import Decimal

import pytest

from standards.criteria import Limit, Quantity


@pytest.mark.parametrize(
    ("value", "printed"),
    [("26.01", ("≥ 17.571 A", "26.01 A", True)), ("17.5712", ("≥ 17.571 A", "17.57 A", False))],
)
def test_a_limit_with_many_digits_is_rounded_for_print(value, printed):
    (check,) = Limit(Quantity("i", "Current", "A", 2), "≥", Decimal("17.57146984")).check({"i": Decimal(value)})
    assert (check.requirement.replace("\xa0", " "), check.value.replace("\xa0", " "), check.met) == printed


def test_a_rounded_limit_never_contradicts_the_outcome():
    (check,) = Limit(Quantity("i", "Current", "A", 2), "≥", Decimal("17.5704")).check({"i": Decimal("17.57")})
    assert (check.requirement, check.met) == ("≥ 17.5704\xa0A", False)
