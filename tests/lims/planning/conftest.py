import pytest

from lims.labs import clock
from tests.lims.laboratory import Laboratory
from tests.lims.planning.week import at


@pytest.fixture
def lab(database):
    """Entered, on a Monday morning."""
    lab = Laboratory(is_demo=True)
    with lab, clock.pretend(at(2, 9)):
        yield lab
