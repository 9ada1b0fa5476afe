from datetime import UTC, date, datetime, timedelta

import pytest

from lims.labs import clock
from lims.planning.durations import expected_duration
from tests.lims.laboratory import Laboratory
from tests.lims.planning.week import promised_finish

MONDAY = datetime(2026, 3, 2, 9, tzinfo=UTC)


@pytest.fixture(scope="module")
def lab(database):
    return Laboratory(is_demo=True)


def test_the_promise_moves_with_no_repeat_failure_or_delay(lab):
    with lab, clock.pretend(MONDAY):
        programme = lab.allocated()
        promised = promised_finish(programme)
        bare = date(2026, 3, 7) + expected_duration(programme.standard, programme.product, ())
        assert bare < promised < bare + timedelta(days=21)
        lab.measure(programme, 1, "1")
        lab.measure(programme, 1, "2", {"duration_h": "3"})
        with clock.pretend(MONDAY + timedelta(days=400)):
            assert promised_finish(programme) == promised


def test_nothing_is_promised_before_acceptance_and_late_batteries_put_the_promise_off(lab):
    with lab, clock.pretend(MONDAY):
        assert promised_finish(lab.ordered()) is None
        programme = lab.accepted()
        promised = promised_finish(programme)
        late = programme.order.deliver_by + timedelta(days=14)
        with clock.pretend(datetime.combine(late, MONDAY.timetz())):
            assert promised_finish(programme) == promised + timedelta(days=14)
