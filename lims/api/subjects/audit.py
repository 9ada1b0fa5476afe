"""The audit log."""

from typing import Any

from django.db.models import QuerySet
from django_filters import CharFilter
from rest_framework import serializers as s

from lims.api.listing import ByRecord, Listing, Since
from lims.api.shapes import Shape, texts
from lims.api.subject import Subject
from lims.audit import log
from lims.audit.models import Entry
from lims.labs.models import Membership
from lims.labs.roles import Right
from lims.orders.selectors import programmes_for


class AuditEntrySerializer(Shape):
    """`before` and `after` are as the hash seals them, with decimals as text."""

    id = s.UUIDField()
    seq = s.IntegerField()
    created_at = s.DateTimeField()
    actor = s.UUIDField(source="actor_id", allow_null=True, help_text="Null for the command line or a lab PC.")
    actor_name = s.CharField()
    action = s.CharField()
    subject = s.UUIDField(source="subject_id")
    subject_type = s.CharField()
    subject_name = s.CharField()
    programme = s.UUIDField(source="programme_id", allow_null=True)
    before = s.DictField()
    after = s.DictField()
    reason = s.CharField()
    previous_hash = s.CharField()
    hash = s.CharField()


class AuditCheckSerializer(Shape):
    entries = s.IntegerField()
    breaks = texts(help_text="Each place where the chain does not hold.")


def rows(member: Membership) -> QuerySet[Entry]:
    return Entry.objects.all()


subject = Subject("audit-entries", Entry, rows, AuditEntrySerializer)
subject.offer_list(
    Right.READ,
    "The lab's audit log, in its order.",
    Listing(
        order=["seq"],
        filters={
            "programme": ByRecord(programmes_for, "programme_id"),
            "subject": ByRecord(rows, "subject_id", key="subject_id"),
            "action": CharFilter(),
            "since": Since(),
        },
        search=["actor_name", "action", "subject_name", "reason"],
    ),
)


@subject.get("check/", Right.READ, gives=AuditCheckSerializer)
def check_audit_chain(by: Membership) -> dict[str, Any]:
    """Check the whole hash chain."""
    return {"entries": rows(by).count(), "breaks": list(log.breaks())}
