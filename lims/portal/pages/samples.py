"""Intake, allocation, labels, and the page of one battery."""

from uuid import UUID

from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from lims.audit.models import Entry
from lims.labs import clock, files
from lims.labs.models import Membership
from lims.labs.roles import Right
from lims.orders.models import Programme
from lims.portal.forms import samples as forms
from lims.portal.listing import asked
from lims.portal.pages.programmes import find_programme
from lims.portal.routing import LabRequest, done, page
from lims.runs.dossier import Dossier
from lims.runs.services.allocation import allocate, correct_battery
from lims.samples import barcodes, selectors, services
from lims.samples.models import Battery
from standards.errors import Refusal
from standards.figures import plain


def intake(request: LabRequest, id: UUID) -> HttpResponse:
    programme = find_programme(request, id)
    programme.require_open()
    delivery = forms.DeliveryForm.of(request, initial={"received_on": clock.today()})

    if request.method == "POST":
        rows = forms.IntakeRows(request.POST, request.FILES, form_kwargs={"programme": programme})
        if delivery.is_valid() & rows.is_valid():
            filled = [row for row in rows if row.has_changed()]
            with delivery.showing_refusals():
                try:
                    batteries = _receive(programme, delivery, filled, request.member)
                except services.ArrivalRefused as refusal:
                    row = filled[refusal.row - 1]
                    row.add_error(refusal.field if refusal.field in row.fields else None, str(refusal.cause))
                else:
                    rejected = sum(battery.state == Battery.State.REJECTED for battery in batteries)
                    message = f"Received: {len(batteries)}." + (f" Rejected: {rejected}." if rejected else "")
                    return done(request, message, "allocation", programme)
    else:
        rows = forms.IntakeRows(form_kwargs={"programme": programme})
        rows.extra = programme.sampling.batteries
    context = {"programme": programme, "delivery": delivery, "rows": rows}
    return render(request, "samples/intake.html", context, status=422 if request.method == "POST" else 200)


@transaction.atomic
def _receive(
    programme: Programme, delivery: forms.DeliveryForm, rows: list[forms.IntakeRowForm], by: Membership
) -> list[Battery]:
    photos = {}
    for index, row in enumerate(rows):
        if upload := row.cleaned_data["photo"]:
            try:
                photos[index] = files.store_photo(upload, upload.name)
            except Refusal as refusal:
                raise services.ArrivalRefused(index + 1, refusal) from None
    batteries = services.receive(
        programme=programme, arrivals=[row.arrival for row in rows], **delivery.cleaned_data, by=by
    )
    for index, photo in photos.items():
        services.add_photo(battery=batteries[index], file=photo, by=by)
    return batteries


def allocation(request: LabRequest, id: UUID) -> HttpResponse:
    programme = find_programme(request, id)
    held = Dossier(programme).batteries
    initial = {f"no_{no}": battery for no, battery in (held or selectors.proposal(programme)).items()}
    form = forms.AllocationForm.of(request, programme=programme, initial=initial)
    if form.is_valid():
        with form.showing_refusals():
            allocate(programme=programme, batteries=form.batteries, by=request.member)
            return done(request, "The batteries are allocated. Print their labels, then start.", "programme", id)
    context = {
        "programme": programme,
        "form": form,
        "proposed": not held,
        "missing": programme.sampling.batteries - len(initial),
        "batteries": selectors.batteries_of(programme),
    }
    return render(request, "samples/allocation.html", context, status=form.status)


def labels(request: LabRequest, id: UUID) -> HttpResponse:
    programme = find_programme(request, id)
    batteries = selectors.batteries_of(programme)
    if code := asked(request, "battery"):
        batteries = batteries.filter(code=code)
    found = [(battery, *barcodes.bars(battery.code)) for battery in batteries]
    return render(request, "samples/labels.html", {"programme": programme, "labels": found})


def battery(request: LabRequest, id: UUID) -> HttpResponse:
    battery = get_object_or_404(Battery.objects.select_related("lot", "programme", "received_by"), pk=id)
    initial = {name: getattr(battery, name) for name in forms.ArrivalForm.base_fields}
    initial["mass_kg"] = plain(battery.mass_kg)
    correction = forms.BatteryCorrectionForm.of(request, "correct", programme=battery.programme, initial=initial)
    photo = forms.PhotoForm.of(request, "photo")
    if correction.is_valid():
        with correction.showing_refusals():
            reason = correction.cleaned_data["reason"]
            correct_battery(battery=battery, arrival=correction.arrival, reason=reason, by=request.member)
            return done(request, "The correction is recorded.", "battery", id)
    if photo.is_valid():
        request.member.require(Right.TEST)
        with photo.showing_refusals():
            upload = photo.cleaned_data["photo"]
            services.add_photo(battery=battery, file=files.store_photo(upload, upload.name), by=request.member)
            return done(request, "The photo is added.", "battery", id)
    dossier = Dossier(battery.programme)
    no = dossier.number_of(battery)
    context = {
        "battery": battery,
        "programme": battery.programme,
        "no": no,
        "waiting": dossier.evaluation.waiting.get(no) if no else None,
        "rejection": selectors.rejection(battery),
        "runs": battery.runs.order_by("ordinal"),
        "entries": Entry.objects.filter(subject_id=id).order_by("seq"),
        "correction": correction,
        "photo": photo,
    }
    return render(request, "samples/battery.html", context, status=max(correction.status, photo.status))


ROUTES = [
    page("programmes/<uuid:id>/intake/", intake, Right.TEST, "intake"),
    page("programmes/<uuid:id>/allocation/", allocation, Right.TEST, "allocation"),
    page("programmes/<uuid:id>/labels/", labels, Right.READ, "labels"),
    page("batteries/<uuid:id>/", battery, Right.READ, "battery"),
]
