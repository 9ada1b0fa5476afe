"""The lab's settings and members, and each member's own API tokens."""

from uuid import UUID

from django.db.models import Count, F
from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from lims.accounts.provider import provider_name
from lims.administration import invitations, logos, services
from lims.certificates import keys, pkcs12
from lims.certificates.models import SigningKey
from lims.labs.models import Customer, Membership
from lims.labs.roles import Right
from lims.portal.forms import administration as forms
from lims.portal.forms.certificates import ConfirmedForm, KeyForm, TimeStampForm
from lims.portal.pages.evidence import send_file
from lims.portal.routing import LabRequest, done, page
from lims.portal.tables.people import CUSTOMERS, MEMBERS
from standards import catalogue


def settings(request: LabRequest) -> HttpResponse:
    lab = request.member.lab
    details = forms.LabForm.of(request, "lab", initial={name: getattr(lab, name) for name in forms.LabForm.base_fields})
    factor = forms.SecondFactorForm.of(request, "factor", initial={"required": lab.requires_second_factor})
    picture = forms.LogoForm.of(request, "picture")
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
            return done(request, _("The lab's details are saved."), "settings")
    if picture.is_valid():
        with picture.showing_refusals():
            logos.change_logo(picture=picture.cleaned_data["logo"], by=request.member)
            return done(request, _("The logo is saved."), "settings")
    if request.POST.get("action") == "no-logo":
        logos.change_logo(picture=None, by=request.member)
        return done(request, _("The logo is taken away."), "settings")
    if factor.is_valid():
        with factor.showing_refusals():
            services.require_second_factor(**factor.cleaned_data, by=request.member)
            return done(request, _("The rule for signing in is saved."), "settings")
    for name, form in of_standards.items():
        if form.is_valid():
            services.change_lab(standard_settings={**lab.standard_settings, name: form.values}, by=request.member)
            return done(
                request,
                _("The settings for {name} apply to orders that you accept from now on.").format(name=name),
                "settings",
            )
    context = {"details": details, "picture": picture, "factor": factor, "of_standards": of_standards}
    status = max(form.status for form in (details, picture, factor, *of_standards.values()))
    return render(request, "administration/settings.html", context, status=status)


def logo(request: LabRequest) -> FileResponse:
    stored = logos.current()
    if stored is None:
        raise Http404
    answer = send_file(stored)
    # Pages put the picture's hash in this address, so a new one shows at once.
    answer["Cache-Control"] = "private, max-age=86400"
    return answer


def members(request: LabRequest) -> HttpResponseBase:
    people = Membership.objects.select_related("user", "customer")
    people = people.order_by(F("customer__name").asc(nulls_first=True), "name")
    return MEMBERS.respond(request, people, "administration/members.html", {"invited": invitations.still_open()})


def customers(request: LabRequest) -> HttpResponseBase:
    form = forms.CustomerForm.of(request, "customer")
    if form.is_valid():
        with form.showing_refusals():
            added = services.add_customer(**form.cleaned_data, by=request.member)
            return done(request, _("{added} is added.").format(added=added.name), "customer", added)
    counts = {"member_count": Count("members", distinct=True), "order_count": Count("orders", distinct=True)}
    companies = Customer.objects.annotate(**counts).order_by("name")
    return CUSTOMERS.respond(request, companies, "administration/customers.html", {"form": form}, form.status)


def member(request: LabRequest, id: UUID) -> HttpResponse:
    person = get_object_or_404(Membership, pk=id)
    form = forms.MemberForm.of(request, initial={name: getattr(person, name) for name in forms.MemberForm.base_fields})
    if form.is_valid():
        with form.showing_refusals():
            saved = services.set_membership(user=person.user, **form.cleaned_data, by=request.member)
            return done(request, _("The roles of {saved} are saved.").format(saved=saved.name), "members")
    return render(request, "administration/member.html", {"form": form, "person": person}, status=form.status)


def customer(request: LabRequest, id: UUID) -> HttpResponse:
    company = get_object_or_404(Customer, pk=id)
    form = forms.CustomerForm.of(request, initial={"name": company.name, "address": company.address})
    if form.is_valid():
        with form.showing_refusals():
            saved = services.change_customer(customer=company, **form.cleaned_data, by=request.member)
            return done(request, _("{saved} is saved.").format(saved=saved.name), "customers")
    context = {"form": form, "company": company, "people": company.members.select_related("user").order_by("name")}
    return render(request, "administration/customer.html", context, status=form.status)


def scope(request: LabRequest) -> HttpResponse:
    form = forms.ScopeForm.of(request, lab=request.member.lab)
    if form.is_valid():
        services.change_lab(accredited_scope=form.chosen, by=request.member)
        return done(request, _("The scope is saved. It bears on what is signed from now on."), "scope")
    return render(request, "administration/scope.html", {"form": form}, status=form.status)


def signing(request: LabRequest) -> HttpResponse:
    by = request.member
    load, rotate = KeyForm.of(request, "load", member=by), ConfirmedForm.of(request, "rotate", member=by)
    stamps = TimeStampForm.of(request, "stamps", initial={"url": by.lab.time_stamp_url})
    for form, action in ((load, keys.load_key), (rotate, keys.rotate_key)):
        if form.is_valid():
            with form.showing_refusals():
                action(**form.cleaned_data, by=by)
                return done(request, _("The new key signs from now on."), "signing")
    if stamps.is_valid():
        with stamps.showing_refusals():
            url = keys.name_time_stamp_authority(**stamps.cleaned_data, by=by).time_stamp_url
            return done(
                request,
                _("From now on, PDFs get a time stamp.") if url else _("From now on, PDFs get no time stamp."),
                "signing",
            )
    held = list(SigningKey.objects.order_by("-created_at"))
    fault = pkcs12.out_of_date(held[0].x509) if held else None
    context = {"keys": held, "fault": fault, "load": load, "rotate": rotate, "stamps": stamps}
    return render(
        request, "administration/signing.html", context, status=max(load.status, rotate.status, stamps.status)
    )


def account(request: LabRequest) -> HttpResponse:
    kind, options = (
        (forms.SignatoryTokenForm, {"member": request.member})
        if request.member.may(Right.SIGN)
        else (forms.TokenForm, {})
    )
    form, secret = kind.of(request, None, **options), None
    if form.is_valid():
        with form.showing_refusals():
            secret, form = services.issue_token(**form.cleaned_data, by=request.member), kind(**options)
    tokens = request.member.tokens.filter(revoked_at=None).order_by("created_at")
    context = {"form": form, "secret": secret, "tokens": tokens, "provider": provider_name()}
    return render(request, "administration/account.html", context, status=form.status)


@require_POST
def revoke_token(request: LabRequest, id: UUID) -> HttpResponse:
    services.revoke_token(token=get_object_or_404(request.member.tokens, pk=id), by=request.member)
    return done(request, _("The token is revoked."), "account")


ROUTES = [
    page("account/", account, Right.ENTER, "account"),
    page("account/tokens/<uuid:id>/revoke/", revoke_token, Right.ENTER, "revoke_token"),
    page("logo/", logo, Right.ENTER, "logo"),
    page("settings/", settings, Right.ADMINISTER, "settings"),
    page("settings/members/", members, Right.ADMINISTER, "members"),
    page("settings/customers/", customers, Right.ADMINISTER, "customers"),
    page("settings/members/<uuid:id>/", member, Right.ADMINISTER, "member"),
    page("settings/customers/<uuid:id>/", customer, Right.ADMINISTER, "customer"),
    page("settings/scope/", scope, Right.ADMINISTER, "scope"),
    page("settings/signing/", signing, Right.ADMINISTER, "signing"),
]
