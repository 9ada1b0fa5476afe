"""The equipment register."""

from django.http import HttpResponse
from django.shortcuts import render

from lims.equipment import services
from lims.equipment.models import Instrument
from lims.labs.roles import Right
from lims.portal.forms.administration import InstrumentForm
from lims.portal.listing import paged, searched
from lims.portal.routing import LabRequest, done, page


def equipment(request: LabRequest) -> HttpResponse:
    form = InstrumentForm.of(request)
    if form.is_valid():
        with form.showing_refusals():
            instrument = services.register_instrument(**form.cleaned_data, by=request.member)
            return done(request, f"{instrument} is registered.", "equipment")
    instruments = searched(request, Instrument.objects.order_by("code"), "code", "name", "serial")
    return render(
        request, "equipment/list.html", {"page": paged(request, instruments), "form": form}, status=form.status
    )


ROUTES = [
    page("equipment/", equipment, Right.READ, "equipment"),
]
