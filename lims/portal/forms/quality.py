from typing import Any

from django import forms

from lims.competence.models import Activity
from lims.equipment.models import Instrument
from lims.labs.models import Customer, Membership
from lims.orders.models import Programme
from lims.portal.forms.base import DateField, Form, MomentField, paragraph
from lims.portal.forms.equipment import ScopeField, number
from lims.quality.models import Decision, Item, Nonconformity
from lims.samples.models import Battery, Move, Place
from standards import decision
from standards.standard import Row

_STAFF = Membership.objects.filter(
    roles__overlap=list({role for activity in Activity for role in activity.right.roles})
).order_by("name")


class _People(forms.ModelMultipleChoiceField[Membership]):
    def label_from_instance(self, obj: Membership) -> str:
        return f"{obj.name} ({obj.role_names.lower()})"


class AuthorisationForm(Form):
    members = _People(_STAFF, label="Who", widget=forms.CheckboxSelectMultiple)
    activities = forms.MultipleChoiceField(
        label="May",
        choices=Activity.choices,
        initial=Activity.values,
        widget=forms.CheckboxSelectMultiple,
        help_text="Each person gets those that their roles allow.",
    )
    scope = ScopeField("Which tests")
    valid_from = DateField(label="From", required=False, help_text="If left empty: today.")
    valid_until = DateField(label="Last day", required=False)
    basis = paragraph("On what grounds", help_text="The training, experience or assessment that it rests on.")


class OverrideForm(Form):
    instrument = forms.ModelChoiceField(
        Instrument.objects.order_by("code"), label="For an instrument", required=False, empty_label="–"
    )
    member = forms.ModelChoiceField(_STAFF, label="Or for a person", required=False, empty_label="–")
    step = forms.ChoiceField(required=False)
    reason = paragraph("Why the work can be relied on", help_text="The certificate prints this.")

    def __init__(self, *args: Any, rows: tuple[Row, ...], **options: Any) -> None:
        super().__init__(*args, **options)
        field: Any = self.fields["step"]
        field.choices = [("", "Every step"), *((row.step, f"{row.step} {row.title}") for row in rows)]


class RuleForm(Form):
    kind = forms.ChoiceField(label="Decision rule", choices=list(decision.KINDS.items()), widget=forms.RadioSelect)
    factor = number(decision.FIELDS[1].label, decision.FIELDS[1].help)
    note = paragraph("How the customer agreed", required=False)


class NonconformityForm(Form):
    kind = forms.ChoiceField(
        choices=[(kind.value, kind.label) for kind in (Nonconformity.Kind.WORK, Nonconformity.Kind.COMPLAINT)],
        widget=forms.RadioSelect,
        help_text="Report an instrument out of tolerance on its own page, which finds the work that it touched.",
    )
    title = forms.CharField(max_length=200)
    description = paragraph("What happened")
    programmes = forms.CharField(
        required=False, max_length=2000, help_text="Their numbers, separated by spaces. They go on hold."
    )
    customer = forms.ModelChoiceField(Customer.objects.order_by("name"), required=False, empty_label="–")

    def clean_programmes(self) -> list[Programme]:
        found = []
        for name in self.cleaned_data["programmes"].replace(",", " ").replace(";", " ").split():
            programme = Programme.objects.filter(number__iexact=name).first()
            if programme is None:
                raise forms.ValidationError(f"No programme has the number “{name[:30]}”.")
            found.append(programme)
        return found


class DecisionForm(Form):
    items = forms.ModelMultipleChoiceField(
        Item.objects.all(), error_messages={"required": "Tick what the decision is about."}
    )
    decision = forms.ChoiceField()
    reason = paragraph("Reason")

    def __init__(self, *args: Any, options: tuple[Decision, ...], **more: Any) -> None:
        super().__init__(*args, **more)
        field: Any = self.fields["decision"]
        field.choices = [("", "Choose…"), *((option.value, option.label) for option in options)]


class ClosingForm(Form):
    cause = paragraph("Cause")
    corrective_action = paragraph("What keeps it from happening again")


class PlaceForm(Form):
    name = forms.CharField(max_length=80, help_text="A room, store or shelf.")


class ConditionsForm(Form):
    temperature_c = number("Temperature, °C", required=True)
    humidity_percent = number("Relative humidity, %")
    taken_at = MomentField(label="Read at", required=False, help_text="If left empty: this minute.")


class MoveForm(Form):
    batteries = forms.ModelMultipleChoiceField(
        Battery.objects.all(), error_messages={"required": "Tick the batteries."}
    )
    kind = forms.ChoiceField(
        label="They were", choices=Move.Kind.choices, initial=Move.Kind.MOVED, widget=forms.RadioSelect
    )
    place = forms.ModelChoiceField(Place.objects.order_by("name"), label="Moved to", required=False, empty_label="–")
    note = forms.CharField(
        max_length=300, required=False, help_text="For a return or disposal: who took them, and under which note."
    )
    moved_at = MomentField(label="When", required=False, help_text="If left empty: this minute.")
