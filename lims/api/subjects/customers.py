"""The companies that order tests."""

from django.db.models import QuerySet
from rest_framework import serializers as s

from lims.api.listing import Listing
from lims.api.shapes import NamedSerializer
from lims.api.subject import Subject
from lims.labs.models import Customer, Membership
from lims.labs.roles import Right


class CustomerSerializer(NamedSerializer):
    address = s.CharField()


def rows(member: Membership) -> QuerySet[Customer]:
    return Customer.objects.filter(pk=member.customer_id) if member.customer_id else Customer.objects.all()


subject = Subject("customers", Customer, rows, CustomerSerializer)
subject.offer_list(Right.READ, "The lab's customers.", Listing(search=["name"]))
subject.offer_record(Right.READ, "get_customer", "One customer.")
