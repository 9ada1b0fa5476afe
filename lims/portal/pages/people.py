"""The lab's members and customers."""

from uuid import UUID

from django.db.models import Count, F
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _

from lims.administration import invitations
from lims.administration.services.customers import add_customer, change_customer, customer_version
from lims.administration.services.members import member_version, set_membership
from lims.labs.models import Customer, Membership
from lims.labs.roles import Right
from lims.portal.forms import administration as forms
from lims.portal.routing import LabRequest, done, page
from lims.portal.tables.people import CUSTOMERS, MEMBERS


def members(request: LabRequest) -> HttpResponseBase:
    people = Membership.objects.select_related("user", "customer")
    people = people.order_by(F("customer__name").asc(nulls_first=True), "name")
    return MEMBERS.respond(request, people, "administration/members.html", {"invited": invitations.still_open()})


def customers(request: LabRequest) -> HttpResponseBase:
    form = forms.CustomerForm.of(request, "customer")
    if form.is_valid():
        with form.showing_refusals():
            added = add_customer(**form.cleaned_data, by=request.member)
            return done(request, _("{added} is added.").format(added=added.name), "customer", added)
    counts = {"member_count": Count("members", distinct=True), "order_count": Count("orders", distinct=True)}
    companies = Customer.objects.annotate(**counts).order_by("name")
    return CUSTOMERS.respond(request, companies, "administration/customers.html", {"form": form}, form.status)


def member(request: LabRequest, id: UUID) -> HttpResponse:
    person = get_object_or_404(Membership, pk=id)
    initial = {**vars(person), "customer": person.customer_id, "version": member_version(person)}
    form = forms.MemberForm.of(request, initial=initial)
    if form.is_valid():
        with form.showing_refusals():
            saved = set_membership(user=person.user, **form.cleaned_data, by=request.member)
            return done(request, _("The roles of {saved} are saved.").format(saved=saved.name), "members")
    return render(request, "administration/member.html", {"form": form, "person": person}, status=form.status)


def customer(request: LabRequest, id: UUID) -> HttpResponse:
    company = get_object_or_404(Customer, pk=id)
    form = forms.CustomerForm.of(request, initial={**vars(company), "version": customer_version(company)})
    if form.is_valid():
        with form.showing_refusals():
            saved = change_customer(customer=company, **form.cleaned_data, by=request.member)
            return done(request, _("{saved} is saved.").format(saved=saved.name), "customers")
    people = company.members.exclude(roles=[]).select_related("user").order_by("name")
    context = {"form": form, "company": company, "people": people}
    return render(request, "administration/customer.html", context, status=form.status)


ROUTES = [
    page("settings/members/", members, Right.ADMINISTER, "members"),
    page("settings/customers/", customers, Right.ADMINISTER, "customers"),
    page("settings/members/<uuid:id>/", member, Right.ADMINISTER, "member"),
    page("settings/customers/<uuid:id>/", customer, Right.ADMINISTER, "customer"),
]
