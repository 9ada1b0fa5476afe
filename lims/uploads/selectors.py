from django.db.models import Exists, OuterRef, Prefetch, QuerySet

from lims.orders.models import Programme
from lims.runs.models import Run, Trace
from lims.uploads.models import OPEN, InboxFile, Part, Upload


def uploads() -> QuerySet[Upload]:
    return Upload.objects.select_related("run__battery", "run__programme", "technician").prefetch_related("parts__file")


def open_uploads() -> QuerySet[Upload]:
    """Those that a run still waits for."""
    return uploads().filter(state__in=OPEN, run__state=Run.State.RUNNING).order_by("created_at")


def inbox() -> QuerySet[InboxFile]:
    """Each has `assigned`, and its file has `uses`: its parts in uploads that still count."""
    uses = Part.objects.exclude(upload__state__in=[Upload.State.DISCARDED, Upload.State.FAILED])
    uses = uses.exclude(upload__trace__set_aside_reason__gt="").exclude(upload__run__state=Run.State.VOIDED)
    return (
        InboxFile.objects.select_related("station", "file")
        .annotate(assigned=Exists(uses.filter(file=OuterRef("file"))))
        .prefetch_related(Prefetch("file__parts", uses.select_related("upload__run__battery"), "uses"))
    )


def runs_without_trace() -> QuerySet[Run]:
    """The steps under way that a file can be assigned to."""
    running = Run.objects.filter(state=Run.State.RUNNING, automatic=False, programme__state=Programme.State.OPEN)
    traced = Trace.objects.filter(run=OuterRef("pk"), set_aside_reason="")
    return running.exclude(Exists(traced)).select_related("battery", "programme").order_by("battery__code")
