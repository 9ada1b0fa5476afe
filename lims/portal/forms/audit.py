from typing import Any

from django import forms

from lims.audit.selectors import KINDS
from lims.certificates.auditing import MOST_DRAWN
from lims.labs.models import Membership
from lims.portal.forms.base import DateField, Form


class PeriodForm(Form):
    def clean(self) -> dict[str, Any] | None:
        first, last = self.cleaned_data.get("first_day"), self.cleaned_data.get("last_day")
        if first and last and last < first:
            self.add_error("last_day", "This lies before the first day.")
        return super().clean()


class LogSearchForm(PeriodForm):
    q = forms.CharField(label="Number, name or words", max_length=200, required=False)
    person = forms.ModelChoiceField(Membership.objects.order_by("name"), required=False, empty_label="Anyone")
    kind = forms.ChoiceField(
        label="About", choices=[("", "Anything"), *((key, kind[0]) for key, kind in KINDS.items())], required=False
    )
    first_day = DateField(label="From", required=False)
    last_day = DateField(label="To", required=False)
    subject = forms.UUIDField(widget=forms.HiddenInput, required=False)


class SampleForm(PeriodForm):
    first_day = DateField(label="Issued from", required=False)
    last_day = DateField(label="Issued to", required=False)
    count = forms.IntegerField(label="How many", min_value=1, max_value=MOST_DRAWN, initial=5)


class CheckForm(Form):
    file = forms.FileField(
        label="An earlier checkpoint or certificate",
        required=False,
        help_text="Your own copy, which nobody at the lab could change.",
    )
