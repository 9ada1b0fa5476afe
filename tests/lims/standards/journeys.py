"""Programmes under any standard, worked with the made-up values of its manual's example."""

from datetime import timedelta

from lims.labs import clock
from lims.orders import services as orders
from lims.runs.dossier import Dossier
from lims.runs.services import allocation
from lims.samples import selectors, services
from standards import catalogue

AS, SAE, IEC = "AS 2149-2003", "SAE J2185:2012", "IEC 63193:2020"


def example(standard):
    return catalogue.find(standard).example


def values(standard, step):
    return next(result["values"] for result in example(standard)["results"] if result["step"] == step)


def ago(days):
    return clock.today() - timedelta(days=days)


def ordered(lab, standard, extras=(), **ratings):
    request = orders.Request(standard, "Example battery", "Maker", example(standard)["product"] | ratings, extras)
    return orders.place_order(requests=[request], by=lab.customer).programmes.get()


def accepted(lab, standard, extras=(), **ratings):
    order = ordered(lab, standard, extras, **ratings).order
    return orders.accept_order(order=order, by=lab.technician).programmes.get()


def receive(lab, programme, count=None, age_days=10, **details):
    arrivals = [services.Arrival("L1", ago(age_days), "19.5", details=details)] * (
        count or programme.sampling.batteries
    )
    return services.receive(programme=programme, arrivals=arrivals, by=lab.technician)


def allocated(lab, standard, extras=(), details=None, **ratings):
    programme = accepted(lab, standard, extras, **ratings)
    receive(lab, programme, **(details or {}))
    allocation.allocate(programme=programme, batteries=selectors.proposal(programme), by=lab.technician)
    return programme


def do(lab, programme, no, steps, **changes):
    """Returns the last run."""
    for step in steps:
        run = lab.measure(programme, no, step, values(programme.standard_name, step) | changes)
    return run


def due(programme):
    return {due.battery: due.step for due in Dossier(programme).due}


def rows(programme, count, **cells):
    """The intake form, with so many batteries."""
    row = {"lot": "L1", "dated_on": programme.created_at.date() - timedelta(days=10), "mass_kg": "19,5", **cells}
    form = {f"form-{index}-{name}": value for index in range(count) for name, value in row.items()}
    form |= {f"form-{index}-condition": "sound" for index in range(count)}
    return form | {"form-TOTAL_FORMS": count, "form-INITIAL_FORMS": 0, "received_on": programme.created_at.date()}
