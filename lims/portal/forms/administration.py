from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.conf import settings

from lims.administration import scope
from lims.labs.models import Customer, Lab
from lims.labs.roles import Role
from lims.portal.forms.base import DateField, Form, paragraph
from lims.portal.forms.certificates import ConfirmedForm
from lims.portal.forms.declared import DeclaredForm
from lims.portal.forms.samples import PICTURES


@cache
def _zones() -> list[tuple[str, str]]:
    return [(zone, zone.replace("_", " ")) for zone in sorted(available_timezones())]


class LabForm(Form):
    name = forms.CharField(max_length=120)
    address = paragraph("Address", required=False)
    site = forms.CharField(
        label="Place of testing", max_length=300, required=False, help_text="If not at that address."
    )
    time_zone = forms.CharField(
        widget=forms.Select(choices=_zones),
        help_text="Everyone sees the lab’s times in this zone, and ages count its calendar days.",
    )
    accreditation = forms.CharField(max_length=200, required=False, help_text="As certificates shall state it.")
    lead_days = forms.IntegerField(
        label="Days from arrival to the first test",
        min_value=0,
        help_text="Customers are asked to send batteries that leave you this long.",
    )


class LogoForm(Form):
    logo = forms.FileField(
        label="Picture",
        widget=forms.FileInput(PICTURES),
        help_text="PNG, JPEG or WebP. It is shown on white, on the lab’s pages and on what is signed from now on.",
    )


class ScopeForm(Form):
    """A list of methods for each standard."""

    def __init__(self, *args: Any, lab: Lab, **options: Any) -> None:
        super().__init__(*args, **options)
        # A lab's own standard may have any name.
        self._standards = {getattr(one, "slug", one.name.encode().hex()): one for one in scope.coverable(lab)}
        for key, standard in self._standards.items():
            self.fields[key] = forms.MultipleChoiceField(
                label=standard.name,
                choices=list(scope.choices(standard).items()),
                initial=lab.accredited_scope.get(standard.name),
                required=False,
                widget=forms.CheckboxSelectMultiple,
            )

    @property
    def chosen(self) -> dict[str, list[str]]:
        return {standard.name: self.cleaned_data[key] for key, standard in self._standards.items()}


class StandardSettingsForm(DeclaredForm):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, tick_boxes=True, **options)


class CustomerForm(Form):
    name = forms.CharField(label="Company", max_length=120)
    address = paragraph("Address", required=False)


class MemberForm(Form):
    name = forms.CharField(max_length=120, help_text="As records and certificates shall name the person.")
    roles = forms.TypedMultipleChoiceField(
        choices=Role.choices,
        coerce=Role,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="With no role, access ends.",
    )
    customer = forms.ModelChoiceField(
        Customer.objects.order_by("name"), label="Customer's company", required=False, empty_label="None"
    )
    expires_on = DateField(label="Last day of access", required=False, help_text="An auditor must have one.")


class InvitationForm(MemberForm):
    email = forms.EmailField(
        label="E-mail address", required=False, help_text="The link is sent there. Without one, you hand it over."
    )
    field_order = ["name", "email"]

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["roles"].help_text = ""
        if "filebased" in settings.EMAIL_BACKEND:
            self.fields["email"].help_text = "There is no mail server, so leave this empty and hand the link over."


class SecondFactorForm(Form):
    required = forms.BooleanField(
        label="Require a second factor of every member",
        required=False,
        help_text="Those who have none, customers too, must set one up before they see another page.",
    )


class AccountForm(Form):
    email = forms.EmailField(label="E-mail address")
    password = forms.CharField(
        strip=False, widget=forms.PasswordInput({"autocomplete": "new-password"}), help_text="At least 10 characters."
    )

    def __init__(self, *args: Any, email: str, **options: Any) -> None:
        super().__init__(*args, initial={"email": email}, **options)
        self.fields["email"].disabled = bool(email)


class TokenForm(Form):
    name = forms.CharField(label="What is the token for?", max_length=80)
    read_only = forms.BooleanField(label="It may only read", required=False)
    expires_on = DateField(label="Last day on which it works", required=False)


class SignatoryTokenForm(ConfirmedForm, TokenForm):
    """The token can sign, so a borrowed browser must not be able to make one."""
