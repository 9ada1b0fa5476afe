from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from lims.certificates.auditing import MOST_DRAWN
from lims.portal.forms.base import DateField, Form


class PeriodForm(Form):
    def clean(self) -> dict[str, Any] | None:
        first, last = self.cleaned_data.get("first_day"), self.cleaned_data.get("last_day")
        if first and last and last < first:
            self.add_error("last_day", gettext("This lies before the first day."))
        return super().clean()


class SampleForm(PeriodForm):
    first_day = DateField(label=_("Issued from"), required=False)
    last_day = DateField(label=_("Issued to"), required=False)
    count = forms.IntegerField(label=_("How many"), min_value=1, max_value=MOST_DRAWN, initial=5)


class CheckForm(Form):
    file = forms.FileField(
        label=_("An earlier checkpoint or certificate"),
        required=False,
        help_text=_("Your own copy, which nobody at the lab could change."),
    )
