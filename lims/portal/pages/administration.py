"""The lab's settings and members, and each member's own API tokens."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from lims.administration import services
from lims.labs.models import Customer, Membership
from lims.labs.roles import Right
from lims.portal.forms import administration as forms
from lims.portal.routing import LabRequest, done, page
from standards import catalogue


def settings(request: LabRequest) -> HttpResponse:
    lab = request.member.lab
    details = forms.LabForm.of(request, "lab", initial={name: getattr(lab, name) for name in forms.LabForm.base_fields})
    customer = forms.CustomerForm.of(request, "customer")
    of_standards = {
        standard.name: forms.StandardSettingsForm.of(
            request,
            f"standard{index}",
            declared=standard.setting_fields,
            values=lab.standard_settings.get(standard.name),
        )
        for index, standard in enumerate(catalogue.STANDARDS.values())
        if standard.setting_fields
    }
    if details.is_valid():
        with details.showing_refusals():
            services.change_lab(**details.cleaned_data, by=request.member)
            return done(request, "The lab's details are saved.", "settings")
    if customer.is_valid():
        with customer.showing_refusals():
            added = services.add_customer(**customer.cleaned_data, by=request.member)
            return done(request, f"{added.name} is added.", "settings")
    for name, form in of_standards.items():
        if form.is_valid():
            services.change_lab(standard_settings={**lab.standard_settings, name: form.values}, by=request.member)
            return done(request, f"The settings for {name} apply to orders that you accept from now on.", "settings")
    context = {
        "details": details,
        "customer": customer,
        "of_standards": of_standards,
        "members": Membership.objects.select_related("user", "customer", "lab").order_by("customer__name", "name"),
        "customers": Customer.objects.order_by("name"),
    }
    return render(request, "administration/settings.html", context, status=max(details.status, customer.status))


def member(request: LabRequest, id: UUID) -> HttpResponse:
    person = get_object_or_404(Membership, pk=id)
    form = forms.MemberForm.of(request, initial={name: getattr(person, name) for name in forms.MemberForm.base_fields})
    if form.is_valid():
        with form.showing_refusals():
            saved = services.set_membership(user=person.user, **form.cleaned_data, by=request.member)
            return done(request, f"The roles of {saved.name} are saved.", "settings")
    return render(request, "administration/member.html", {"form": form, "person": person}, status=form.status)


def account(request: LabRequest) -> HttpResponse:
    form, secret = forms.TokenForm.of(request), None
    if form.is_valid():
        secret, form = services.issue_token(**form.cleaned_data, by=request.member), forms.TokenForm()
    tokens = request.member.tokens.filter(revoked_at=None).order_by("created_at")
    context = {"form": form, "secret": secret, "tokens": tokens}
    return render(request, "administration/account.html", context, status=form.status)


@require_POST
def revoke_token(request: LabRequest, id: UUID) -> HttpResponse:
    services.revoke_token(token=get_object_or_404(request.member.tokens, pk=id), by=request.member)
    return done(request, "The token is revoked.", "account")


ROUTES = [
    page("account/", account, Right.ENTER, "account"),
    page("account/tokens/<uuid:id>/revoke/", revoke_token, Right.ENTER, "revoke_token"),
    page("settings/", settings, Right.ADMINISTER, "settings"),
    page("settings/members/<uuid:id>/", member, Right.ADMINISTER, "member"),
]
