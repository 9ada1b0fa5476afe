"""The board of all channels, with the lab's alarms."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from lims.labs.roles import Right
from lims.portal.live.board import board
from lims.portal.routing import LabRequest, done, lab_url, page
from lims.stations.models import Alarm
from lims.stations.services.alarming import acknowledge_alarm


def live(request: LabRequest) -> HttpResponse:
    return render(request, "stations/board.html", {"board": board()})


def alarm(request: LabRequest, id: UUID) -> HttpResponse:
    alarm = get_object_or_404(Alarm, pk=id)
    if request.method != "POST":
        return redirect(lab_url("board"))
    acknowledge_alarm(alarm=alarm, by=request.member)
    return done(request, _("The alarm is acknowledged."), "board")


ROUTES = [
    page("live/", live, Right.READ, "board"),
    page("alarms/<uuid:id>/", alarm, Right.READ, "alarm"),
]
