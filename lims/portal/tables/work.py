"""What waits for a technician or a reviewer."""

from datetime import timedelta
from typing import Any

from django.db.models import Q
from django.utils.html import format_html

from lims.labs import clock
from lims.portal import filters
from lims.portal.columns import Column, to
from lims.portal.listing import Listing
from lims.portal.routing import lab_url
from lims.portal.tables.equipment import BY_STATION
from lims.portal.tables.testing import by_standard, outcome_column
from lims.runs import matrix
from lims.runs.dossier import Dossier

_OF_PROGRAMME = [Column("programme__number", "Programme"), Column("programme__product_name", "Product")]
_SEARCHED = ("title", "battery__code", "programme__number", "programme__product_name")

WORKLIST = Listing(
    "worklist",
    [
        Column(
            "step",
            "Step",
            lambda due: f"Step {due.step}: {due.title}",
            sort=["title", "step"],
            link=lambda due: lab_url("step", due.battery_id, due.step),
            under=_OF_PROGRAMME,
        ),
        Column(
            "battery__code", "Battery", under=[Column("no", "No.", lambda due: f"No. {due.battery_no}")], css="nowrap"
        ),
        Column("closes_at", "Start by", template="work/cells/start_by.html", under=[Column("window", "Window")]),
    ],
    empty="No step is due. Steps show here once a programme’s batteries are allocated.",
    search=_SEARCHED,
    filters=[
        filters.cases(
            "start",
            "Start by",
            {
                "late": ("Late", lambda: Q(closes_at__lt=clock.now())),
                "soon": ("Within 24 hours", lambda: Q(closes_at__lt=clock.now() + timedelta(days=1))),
                "free": ("No limit", Q(closes_at=None)),
            },
        ),
        by_standard("programme__standard_name"),
    ],
)


def _judged(runs: list[Any]) -> list[Any]:
    dossiers = Dossier.of_each(run.programme for run in runs)
    for run in runs:
        findings = dossiers[run.programme].findings_of(run)
        run.judged = matrix.outcome_of(findings), matrix.conditional(findings)
        run.checks = [check for finding in findings for check in finding.checks]
        run.undecided = [deviation for deviation in run.deviations.all() if not deviation.accepted_by_id]
        run.recorders = {result.recorded_by_id for result in run.results.all()}
    return runs


REVIEW = Listing(
    "review",
    [
        Column(
            "tick",
            format_html('<input type="checkbox" data-tick-all aria-label="{}">', "Tick all"),
            template="work/cells/tick.html",
            exported=False,
            css="tick",
        ),
        Column(
            "run",
            "Run",
            lambda run: f"{run}: {run.title}",
            sort=["programme__number", "battery_no", "ordinal"],
            link=to("run"),
            under=_OF_PROGRAMME,
        ),
        Column(
            "figures",
            "Figures",
            lambda run: "; ".join(f"{c.label}: {c.value} {c.requirement or ''}".strip() for c in run.checks),
            template="work/cells/figures.html",
        ),
        outcome_column("outcome", "Outcome", lambda run: run.judged, template="work/cells/outcome.html"),
        Column("undecided", "Deviations to decide", lambda run: len(run.undecided), on_page=False),
        Column(
            "result__created_at",
            "Recorded",
            sort=["recorded_at"],
            template="work/cells/recorded.html",
            under=[Column("result__recorded_by", "Recorded by")],
        ),
    ],
    empty="No result awaits approval. Results show here as technicians record them.",
    search=_SEARCHED,
    filters=[by_standard("programme__standard_name"), filters.customer("programme__order__customer")],
    prepare=_judged,
    simulated=lambda run: run.result.simulated,
)


def _used_for(arrived: Any) -> str:
    runs = [part.upload.run for part in arrived.file.uses]
    unused = "Off the list" if arrived.dismissed else "Waiting"
    return "; ".join(f"{run.battery.code}, step {run.step}" for run in runs) or unused


INBOX = Listing(
    "inbox",
    [
        Column("path", "File", template="uploads/cells/file.html"),
        Column("file__size", "Size (bytes)", on_page=False),
        Column("station__name", "Lab PC"),
        Column("created_at", "Arrived", css="nowrap"),
        Column("uses", "Used for", _used_for, template="uploads/cells/uses.html"),
    ],
    empty="No file waits here. A lab PC sends its cycler’s exports with “plumbline agent watch”.",
    search=("path", "station__name"),
    filters=[
        filters.cases(
            "files",
            "Show",
            {"waiting": ("Files that wait", Q(dismissed=False, assigned=False)), "all": ("All files", Q())},
            default="waiting",
        ),
        BY_STATION,
        *filters.days("created_at", "Arrived from"),
    ],
)
