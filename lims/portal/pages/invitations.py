"""Inviting a member, and taking an invitation up."""

from django.conf import settings
from django.contrib.auth import login
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path, reverse

from lims.administration import invitations
from lims.administration.services import create_user
from lims.labs.access import lab_of_token
from lims.labs.models import User
from lims.labs.roles import Right
from lims.labs.tenancy import enter_lab
from lims.portal.forms.administration import AccountForm, MemberForm
from lims.portal.forms.base import Form
from lims.portal.routing import LabRequest, page


def invite(request: LabRequest) -> HttpResponse:
    form, link = MemberForm.of(request), None
    form.fields["roles"].help_text = ""
    if form.is_valid():
        with form.showing_refusals():
            secret = invitations.invite(**form.cleaned_data, by=request.member)
            link = settings.PUBLIC_URL + reverse("invitation", args=[secret])
    context = {"form": form, "link": link, "days": invitations.VALIDITY.days}
    return render(request, "administration/invite.html", context, status=form.status)


def accept(request: HttpRequest, token: str) -> HttpResponse:
    lab = lab_of_token(token)
    if lab is None:
        raise Http404
    with enter_lab(lab):
        invitation = invitations.open_invitation(token)
        if invitation is None:
            raise Http404
        known = request.user if isinstance(request.user, User) else None
        form = Form.of(request) if known else AccountForm.of(request)
        if form.is_valid():
            with form.showing_refusals(), transaction.atomic():
                user = known or create_user(name=invitation.name, **form.cleaned_data)
                invitations.accept(secret=token, user=user)
                login(request, user)
                return redirect("lab", lab.slug)
        context = {"form": form, "inviting_lab": lab, "invitation": invitation}
        return render(request, "accounts/invitation.html", context, status=form.status)


ROUTES = [
    path("invitations/<str:token>/", accept, name="invitation"),
    page("settings/members/invite/", invite, Right.ADMINISTER, "invite"),
]
