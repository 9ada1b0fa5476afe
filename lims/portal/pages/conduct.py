"""What some methods ask for beside their values: precautions before the start, and photos of what was found."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _

from lims.labs import files
from lims.labs.roles import Right
from lims.portal.forms.samples import RunPhotoForm
from lims.portal.routing import LabRequest, done, lab_url, page
from lims.runs.models import Run
from lims.runs.services.photographing import add_run_photo
from lims.runs.services.precautions import acknowledge
from lims.samples.models import Battery
from standards.errors import Refusal


def precautions(request: LabRequest, id: UUID, step: str) -> HttpResponse:
    battery = get_object_or_404(Battery, pk=id)
    if request.method != "POST":
        return redirect(lab_url("step", battery, step))
    if not request.POST.get("met"):
        raise Refusal(_("Tick the box to say that the precautions are met."))
    acknowledge(battery=battery, step=step, by=request.member)
    return done(request, _("The precautions are acknowledged."), "step", battery, step)


def photos(request: LabRequest, id: UUID) -> HttpResponse:
    run, form = get_object_or_404(Run, pk=id), RunPhotoForm.of(request)
    if not form.is_bound:
        return redirect(lab_url("run", run))
    if not form.is_valid():
        raise Refusal(_("Choose a photo, and keep what it shows within 200 characters."))
    upload = form.cleaned_data["photo"]
    file = files.store_photo(upload, upload.name)
    add_run_photo(run=run, file=file, caption=form.cleaned_data["caption"], by=request.member)
    return done(request, _("The photo is added."), "run", run)


ROUTES = [
    page("batteries/<uuid:id>/steps/<str:step>/precautions/", precautions, Right.TEST, "precautions"),
    page("runs/<uuid:id>/photos/", photos, Right.TEST, "run_photos"),
]
