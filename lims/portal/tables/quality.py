"""The quality system's records, the lab's own standards and the audit log."""

from typing import Any

from django import forms
from django.db.models import Q, QuerySet

from lims.audit import selectors as audit
from lims.competence.models import Activity
from lims.labs import clock
from lims.labs.models import Membership
from lims.methods.models import Version
from lims.orders.models import Programme
from lims.portal import filters
from lims.portal.columns import Column, day_column, to
from lims.portal.listing import Listing
from lims.quality.models import Nonconformity
from lims.samples.models import Move, Place


def _standing(record: Any) -> str:
    return "Closed" if record.closed_at else f"{record.waiting} to decide" if record.waiting else "Ready to close"


NONCONFORMITIES = Listing(
    "nonconformities",
    [
        Column("number", "Number", link=to("nonconformity"), css="nowrap"),
        Column("title", "What", under=[Column("kind", "Kind")]),
        Column("description", "Description", on_page=False),
        day_column("created_at", "Opened"),
        Column(
            "state", "State", _standing, sort=["state"], tone=lambda record: "plain" if record.closed_at else "warn"
        ),
        Column("closed_at", "Closed", on_page=False),
        Column("cause", "Cause", on_page=False),
        Column("corrective_action", "Corrective action", on_page=False),
    ],
    empty="There is none yet. Complaints, nonconforming work and instruments found out of tolerance will show here.",
    search=("number", "title", "description"),
    filters=[
        filters.choice("state", "State", Nonconformity.State.choices),
        filters.choice("kind", "Kind", Nonconformity.Kind.choices),
        *filters.days("created_at", "Opened from"),
    ],
)


def _current() -> Q:
    return Q(revoked_at=None, valid_from__lte=clock.today()) & ~Q(valid_until__lt=clock.today())


AUTHORISATIONS = Listing(
    "authorisations",
    [
        Column("member__name", "Who"),
        Column(
            "activity",
            "May",
            lambda held: f"{held.get_activity_display()} {held.scope}",
            sort=["activity", "standard_name", "clause"],
            link=to("authorisation"),
        ),
        Column("valid_from", "From"),
        Column("valid_until", "Until"),
        Column("basis", "Basis", on_page=False),
        Column("granted_by__name", "Granted by", on_page=False),
        Column(
            "state",
            "State",
            lambda held: held.state.capitalize(),
            tone=lambda held: "good" if held.state == "current" else "plain",
        ),
    ],
    empty="There is no authorisation yet. Nobody can perform, approve or sign a test without one.",
    search=("member__name", "standard_name", "clause", "activity"),
    filters=[
        filters.choice("activity", "Activity", Activity.choices),
        filters.cases(
            "state",
            "State",
            {
                "current": ("Current", _current),
                "future": ("Future", lambda: Q(revoked_at=None, valid_from__gt=clock.today())),
                "expired": ("Expired", lambda: Q(revoked_at=None, valid_until__lt=clock.today())),
                "revoked": ("Revoked", Q(revoked_at__isnull=False)),
            },
        ),
    ],
)

OVERRIDES = Listing(
    "overrides",
    [
        Column("for", "For", lambda override: override.instrument or override.member),
        Column("programme__number", "Programme", link=to("overrides", "programme_id"), css="nowrap"),
        Column("step", "Step", lambda override: override.step or "Every step", sort=["step"]),
        Column("reason", "Reason"),
        Column("created_at", "Granted", under=[Column("granted_by", "Granted by")], css="nowrap"),
        Column("ended_at", "Ended", template="quality/cells/override.html"),
    ],
    empty="None was granted. The quality manager grants an override on a programme’s Overrides page.",
    search=("reason", "programme__number", "instrument__code", "member__name"),
    filters=[
        filters.cases(
            "state", "State", {"open": ("In force", Q(ended_at=None)), "ended": ("Ended", Q(ended_at__isnull=False))}
        )
    ],
)

MOVES = Listing(
    "custody",
    [
        Column("battery__code", "Battery", link=to("battery", "battery_id"), css="nowrap"),
        Column("battery__programme__number", "Programme", link=to("custody", "battery__programme_id"), css="nowrap"),
        Column("where", "Where to", str, sort=["place__name", "kind"], under=[Column("note", "Note")]),
        Column("moved_at", "When", under=[Column("recorded_by", "Recorded by")], css="nowrap"),
    ],
    empty="No move is on record. Batteries are moved, returned and disposed of on their programme’s Custody page.",
    search=("battery__code", "battery__programme__number", "note"),
    filters=[
        filters.choice("kind", "Kind", Move.Kind.choices),
        filters.record("place", "Place", lambda: Place.objects.order_by("name")),
        *filters.days("moved_at"),
    ],
)

COMPONENTS = Listing(
    "uncertainty",
    [
        Column("source", "Source"),
        Column("quantity", "Of", lambda component: component.quantity.capitalize(), sort=["quantity"]),
        Column(
            "scope",
            "In",
            lambda component: f"{component.standard_name} {component.clause}".strip() or "Every standard",
            sort=["standard_name", "clause"],
        ),
        Column(
            "size",
            "Standard uncertainty",
            sort=(),
            under=[Column("systematic", "Kind", lambda component: "Systematic" if component.systematic else "")],
        ),
        day_column("created_at", "Since"),
        Column("retired_at", "Retired", template="quality/cells/component.html"),
    ],
    empty="There is none yet, so the budgets hold the instruments alone.",
    search=("source", "quantity", "standard_name"),
    filters=[
        filters.cases(
            "state",
            "State",
            {"current": ("In use", Q(retired_at=None)), "retired": ("Retired", Q(retired_at__isnull=False))},
        )
    ],
)

OWN_STANDARDS = Listing(
    "standards",
    [
        Column(
            "name",
            "Standard",
            str,
            sort=["name", "number"],
            link=to("own_standard"),
            under=[Column("definition__title", "Title")],
        ),
        Column("state", "State", template="methods/cells/state.html"),
        Column("definition__source", "Source document", sort=()),
        day_column("approved_at", "Approved", under=[Column("approved_by", "Approved by")]),
    ],
    empty="The lab has no standard of its own yet.",
    search=("name", "content__title"),
    filters=[
        filters.choice(
            "state",
            "State",
            [(Version.State.DRAFT, "Draft"), (Version.State.APPROVED, "In force"), (Version.State.RETIRED, "Retired")],
        )
    ],
)


def _worded(entries: QuerySet[Any], words: str) -> QuerySet[Any]:
    """A programme's number stands for all of its history."""
    numbered = Programme.objects.filter(number__iexact=words).values_list("pk", flat=True).first()
    return entries.filter(programme_id=numbered) if numbered else entries & audit.entries(words=words)


def _with_programme_numbers(entries: list[Any]) -> list[Any]:
    programmes = Programme.objects.filter(pk__in={entry.programme_id for entry in entries})
    numbers = dict(programmes.values_list("pk", "number"))
    for entry in entries:
        entry.programme_number = numbers.get(entry.programme_id)
    return entries


AUDIT_LOG = Listing(
    "audit-log",
    [
        Column("seq", "No.", template="audit/cells/number.html"),
        Column("created_at", "When", sort=(), under=[Column("actor_name", "Who")], css="nowrap"),
        Column(
            "what",
            "What",
            sort=(),
            template="audit/cells/what.html",
            under=[Column("subject_name", "About"), Column("programme_number", "Programme")],
        ),
        Column(
            "changes",
            "Details",
            lambda entry: " ".join(entry.changes),
            template="audit/cells/details.html",
            under=[Column("reason", "Reason")],
            css="details",
        ),
        Column("hash", "SHA-256", sort=(), on_page=False),
    ],
    empty="There is no entry yet.",
    search=_worded,
    filters=[
        filters.record("person", "Person", lambda: Membership.objects.order_by("name"), "actor"),
        filters.Filter(
            "kind",
            lambda: forms.ChoiceField(label="About", choices={"": "All"} | {k: v[0] for k, v in audit.KINDS.items()}),
            lambda entries, kind: entries & audit.entries(kind=kind),
        ),
        *filters.days("created_at"),
        filters.Filter(
            "subject",
            lambda: forms.UUIDField(widget=forms.HiddenInput),
            lambda entries, subject: entries.filter(subject_id=subject),
        ),
    ],
    prepare=_with_programme_numbers,
    serial="seq",
)
