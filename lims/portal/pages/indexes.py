"""The lists that are nothing but lists."""

from django.http import HttpResponseBase

from lims.labs.roles import Right
from lims.orders.selectors import orders_for
from lims.portal.routing import LabRequest, page
from lims.portal.tables import equipment, quality, testing
from lims.runs.models import Override
from lims.runs.progress import with_progress
from lims.samples.models import Battery, Move
from lims.stations import selectors
from lims.stations.models import Alarm


def orders(request: LabRequest) -> HttpResponseBase:
    found = orders_for(request.member).prefetch_related(with_progress())
    return testing.ORDERS.respond(request, found, "orders/list.html")


def batteries(request: LabRequest) -> HttpResponseBase:
    found = Battery.objects.select_related("programme__order__customer", "lot", "allocation")
    return testing.BATTERIES.respond(request, found.order_by("-received_on", "-code"), "samples/list.html")


def jobs(request: LabRequest) -> HttpResponseBase:
    found = selectors.jobs().select_related("technician").defer("run__procedure").order_by("-created_at")
    return equipment.JOBS.respond(request, found, "stations/jobs.html")


def alarms(request: LabRequest) -> HttpResponseBase:
    found = Alarm.objects.select_related("job", "station", "acknowledged_by").order_by("-created_at")
    return equipment.ALARMS.respond(request, found, "stations/alarms.html")


def overrides(request: LabRequest) -> HttpResponseBase:
    found = Override.objects.select_related("programme", "instrument", "member", "granted_by").order_by("-created_at")
    return quality.OVERRIDES.respond(request, found, "quality/all_overrides.html")


def moves(request: LabRequest) -> HttpResponseBase:
    found = Move.objects.select_related("battery__programme", "place", "recorded_by")
    return quality.MOVES.respond(request, found.order_by("-moved_at", "battery__code"), "quality/all_moves.html")


ROUTES = [
    page("orders/", orders, Right.ENTER, "orders"),
    page("batteries/", batteries, Right.READ, "batteries"),
    page("jobs/", jobs, Right.READ, "jobs"),
    page("alarms/", alarms, Right.READ, "alarms"),
    page("quality/overrides/", overrides, Right.READ, "all_overrides"),
    page("quality/custody/", moves, Right.READ, "moves"),
]
