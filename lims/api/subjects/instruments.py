"""The equipment register."""

from typing import Any

from django.db.models import QuerySet
from django_filters import CharFilter
from rest_framework import serializers as s

from lims.api.bodies import Body, Text
from lims.api.listing import Listing
from lims.api.shapes import Shape
from lims.api.subject import Subject
from lims.equipment import services
from lims.equipment.models import Instrument
from lims.labs.models import Membership
from lims.labs.roles import Right


class InstrumentSerializer(Shape):
    id = s.UUIDField()
    code = s.CharField(help_text="The inventory number.")
    name = s.CharField(help_text="Make and model.")
    serial = s.CharField()
    simulated = s.BooleanField()


class NewInstrumentSerializer(Body):
    code = Text(40)
    name = Text(120)
    serial = Text(80, required=False)


def rows(member: Membership) -> QuerySet[Instrument]:
    return Instrument.objects.all()


subject = Subject("instruments", Instrument, rows, InstrumentSerializer)
subject.offer_list(
    Right.READ,
    "The equipment register.",
    Listing(filters={"code": CharFilter(lookup_expr="iexact")}, search=["code", "name", "serial"]),
)
subject.offer_record(Right.READ, "get_instrument", "One instrument.")


@subject.post("", Right.KEEP_EQUIPMENT, takes=NewInstrumentSerializer)
def register_instrument(**given: Any) -> Instrument:
    """Add an instrument to the register."""
    return services.register_instrument(**given)
