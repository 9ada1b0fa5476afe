from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from lims.integrations import selectors
from lims.labs.models import Membership
from lims.portal.forms.base import RevisingForm


class WebhookForm(RevisingForm):
    url = forms.CharField(
        label=_("Address"),
        max_length=500,
        widget=forms.TextInput({"inputmode": "url", "autocapitalize": "off", "spellcheck": "false"}),
        help_text=_("It begins with https:// and can be reached from the internet."),
    )
    events = forms.MultipleChoiceField(
        label=_("Tell it when"),
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": _("Tick at least one.")},
    )

    def __init__(self, *args: Any, member: Membership, **options: Any) -> None:
        super().__init__(*args, **options)
        events: Any = self.fields["events"]
        events.choices = [(event.value, event.label) for event in selectors.events_for(member)]
