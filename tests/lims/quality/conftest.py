from datetime import timedelta

import pytest

from lims.equipment.services import register_instrument
from lims.labs import clock
from lims.orders import services as orders
from lims.runs.services import allocation
from lims.samples import selectors, services


@pytest.fixture
def meter(inside):
    """Gives a new instrument with one calibration, whose days count from today."""

    def make(code="DM-1", first=-100, last=100, **changes):
        instrument = register_instrument(code=code, name="Meter", by=inside.technician)
        days = {"calibrated_on": clock.today() + timedelta(first), "valid_until": clock.today() + timedelta(last)}
        inside.calibrate(instrument, **days | changes)
        return instrument

    return make


@pytest.fixture
def programme(inside):
    """Its batteries arrived ten days ago, so that runs can be dated back."""
    programme = orders.accept_order(order=inside.ordered().order, by=inside.technician).programmes.get()
    arrived = clock.today() - timedelta(10)
    arrivals = [services.Arrival(lot, arrived, "19.5") for lot in "ABABABA"]
    services.receive(programme=programme, arrivals=arrivals, received_on=arrived, by=inside.technician)
    allocation.allocate(programme=programme, batteries=selectors.proposal(programme), by=inside.technician)
    return programme
