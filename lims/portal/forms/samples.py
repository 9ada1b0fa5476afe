from typing import Any

from django import forms

from lims.orders.models import Programme
from lims.portal.forms.base import DateField, Form, paragraph
from lims.portal.forms.declared import DeclaredField
from lims.samples.models import Battery
from lims.samples.services import MASS, MOST_AT_ONCE, Arrival

PICTURES = {"accept": "image/jpeg,image/png,image/webp"}


class ArrivalForm(Form):
    lot = forms.CharField(max_length=60)
    dated_on = DateField()
    mass_kg = DeclaredField(MASS)
    serial = forms.CharField(label="Serial number", max_length=60, required=False)
    condition = forms.ChoiceField(choices=Battery.Condition.choices, initial=Battery.Condition.SOUND)
    note = forms.CharField(max_length=300, required=False)

    def __init__(self, *args: Any, programme: Programme, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["dated_on"].label = f"Date of {programme.sampling.event}"

    @property
    def arrival(self) -> Arrival:
        return Arrival(**{name: self.cleaned_data[name] for name in ArrivalForm.base_fields})


class IntakeRowForm(ArrivalForm):
    photo = forms.FileField(required=False, widget=forms.FileInput(PICTURES))


IntakeRows = forms.formset_factory(IntakeRowForm, extra=0, max_num=MOST_AT_ONCE, validate_max=True)


class DeliveryForm(Form):
    received_on = DateField(label="Day of arrival")


class BatteryCorrectionForm(ArrivalForm):
    reason = paragraph("Reason for the correction")


class PhotoForm(Form):
    photo = forms.FileField(label="Add a photo", widget=forms.FileInput(PICTURES))


class _BatteryChoice(forms.ModelChoiceField[Battery]):
    def label_from_instance(self, obj: Battery) -> str:
        left = "" if obj.days_left is None else f", {obj.days_left} days left"
        return f"{obj.code}, lot {obj.lot.code}{left}"


class AllocationForm(Form):
    def __init__(self, *args: Any, programme: Programme, **options: Any) -> None:
        super().__init__(*args, **options)
        fit = programme.batteries.exclude(state=Battery.State.REJECTED).select_related("lot").order_by("code")
        self.numbers = range(1, programme.sampling.batteries + 1)
        for no in self.numbers:
            label = f"Battery {no}" if no <= programme.sampling.tested else f"Battery {no}, the spare"
            self.fields[f"no_{no}"] = _BatteryChoice(fit, label=label, empty_label="Choose…")

    @property
    def batteries(self) -> dict[int, Battery]:
        return {no: self.cleaned_data[f"no_{no}"] for no in self.numbers}
