from typing import Any

from django import forms
from django.conf import settings
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from lims.administration import scope
from lims.labs import clock
from lims.labs.models import Customer, Lab
from lims.labs.roles import Role
from lims.portal.forms.base import DateField, Form, RevisingForm, paragraph
from lims.portal.forms.certificates import ConfirmedForm
from lims.portal.forms.declared import DeclaredForm
from lims.portal.forms.samples import PICTURES


def _zones() -> list[tuple[str, str]]:
    return [(zone, zone.replace("_", " ")) for zone in clock.zones()]


class LabForm(RevisingForm):
    name = forms.CharField(label=_("Name"), max_length=120)
    address = paragraph(_("Address"), required=False)
    site = forms.CharField(
        label=_("Place of testing"), max_length=300, required=False, help_text=_("If not at that address.")
    )
    time_zone = forms.CharField(
        label=_("Time zone"),
        widget=forms.Select(choices=_zones),  # type: ignore[arg-type]
        help_text=_("Everyone sees the lab’s times in this zone, and ages count its calendar days."),
    )
    accreditation = forms.CharField(
        label=_("Accreditation"), max_length=200, required=False, help_text=_("As certificates shall state it.")
    )
    lead_days = forms.IntegerField(
        label=_("Days from arrival to the first test"),
        min_value=0,
        help_text=_("Customers are asked to send batteries that leave you this long."),
    )


class LogoForm(Form):
    logo = forms.FileField(
        label=_("Picture"),
        widget=forms.FileInput(PICTURES),
        help_text=_("PNG, JPEG or WebP. It is shown on white, on the lab’s pages and on what is signed from now on."),
    )


class ScopeForm(RevisingForm):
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


class StandardSettingsForm(DeclaredForm, RevisingForm):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, tick_boxes=True, **options)


class CustomerForm(RevisingForm):
    name = forms.CharField(label=_("Company"), max_length=120)
    address = paragraph(_("Address"), required=False)


class MemberForm(RevisingForm):
    name = forms.CharField(
        label=_("Name"), max_length=120, help_text=_("As records and certificates shall name the person.")
    )
    roles = forms.TypedMultipleChoiceField(
        label=_("Roles"),
        choices=Role.choices,
        coerce=Role,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=_("With no role, access ends."),
    )
    customer = forms.ModelChoiceField(
        Customer.objects.order_by("name"), label=_("Customer's company"), required=False, empty_label=_("None")
    )
    expires_on = DateField(label=_("Last day of access"), required=False, help_text=_("An auditor must have one."))


class InvitationForm(MemberForm):
    email = forms.EmailField(
        label=_("E-mail address"), required=False, help_text=_("The link is sent there. Without one, you hand it over.")
    )
    field_order = ["name", "email"]

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["roles"].help_text = ""
        if "filebased" in settings.EMAIL_BACKEND:
            self.fields["email"].help_text = gettext(
                "There is no mail server, so leave this empty and hand the link over."
            )


class SecondFactorForm(Form):
    required = forms.BooleanField(
        label=_("Require a second factor of every member"),
        required=False,
        help_text=_("Those who have none, customers too, must set one up before they see another page."),
    )


class AccountForm(Form):
    email = forms.EmailField(label=_("E-mail address"))
    password = forms.CharField(
        label=_("Password"),
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text=_("At least 10 characters."),
    )

    def __init__(self, *args: Any, email: str, **options: Any) -> None:
        super().__init__(*args, initial={"email": email}, **options)
        self.fields["email"].disabled = bool(email)


class TokenForm(ConfirmedForm):
    """A token outlasts the session and gains its owner's later roles, so a borrowed browser must not make one."""

    name = forms.CharField(label=_("What is the token for?"), max_length=80)
    read_only = forms.BooleanField(label=_("It may only read"), required=False)
    expires_on = DateField(label=_("Last day on which it works"), required=False)
