from typing import Any

from django import forms

from lims.equipment.models import Instrument
from lims.labs.models import StoredFile
from lims.portal.forms.base import Form, MomentField, paragraph
from lims.portal.forms.declared import DeclaredForm
from lims.portal.forms.samples import PICTURES
from lims.runs.dossier import Dossier
from lims.runs.models import Deviation


class StartForm(Form):
    started_at = MomentField(label="Started", required=False, help_text="If left empty: this minute.")


class ResultForm(DeclaredForm):
    instruments = forms.ModelMultipleChoiceField(
        Instrument.objects.filter(simulated=False).order_by("code"),
        label="Equipment used",
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    finished_at = MomentField(label="Finished", required=False, help_text="If left empty: this minute.")
    note = paragraph("Note", required=False)


class CorrectionForm(DeclaredForm):
    reason = paragraph("Reason for the correction")


class UploadForm(Form):
    file = forms.FileField(label="Cycler file", required=False, help_text="A table of time, voltage and current.")
    kept = forms.ModelChoiceField(StoredFile.objects.all(), required=False, widget=forms.HiddenInput)
    discharge_positive = forms.TypedChoiceField(
        label="Sign of the current",
        choices=[
            ("", "As is usual for the file's format"),
            ("no", "Positive on charge"),
            ("yes", "Positive on discharge"),
        ],
        coerce=lambda answer: answer == "yes",
        empty_value=None,
        required=False,
    )
    choice = forms.IntegerField(label="Which measurement is this run's?", required=False, widget=forms.HiddenInput)

    def clean(self) -> dict[str, Any]:
        if not self.errors and not (self.cleaned_data.get("file") or self.cleaned_data.get("kept")):
            self.add_error("file", "Choose a file.")
        return self.cleaned_data

    def keep(self, file: StoredFile) -> None:
        """Answering a question about the file does not need it sent again."""
        self.data = {**dict(self.data.items()), self.add_prefix("kept"): file.pk}
        self.fields["file"].help_text = f"{file.name} is kept. Choose a file only to send another."

    def offer(self, labels: list[str]) -> None:
        self.fields["choice"].widget = forms.RadioSelect(choices=list(enumerate(labels, 1)))


class VersionForm(Form):
    """Says which version the approver was looking at."""

    version = forms.IntegerField(widget=forms.HiddenInput)


class ApprovalForm(VersionForm):
    reason = paragraph("Why the deviations can be accepted", required=False, help_text="The certificate prints this.")


class DeviationForm(Form):
    message = paragraph("What departed from the method?", help_text="The certificate prints this.")


class MarkingForm(DeclaredForm):
    photo = forms.FileField(label="Photo of the marking", required=False, widget=forms.FileInput(PICTURES))
    reason = paragraph("Reason for the correction")

    def __init__(self, *args: Any, dossier: Dossier, **options: Any) -> None:
        declared = dossier.standard.marking_fields(dossier.programme.product)
        super().__init__(*args, declared=declared, values=dossier.record.marking, **options)
        if dossier.marking:
            self.fields["photo"].help_text = "Leave empty to keep the one on record."
        else:
            self.fields["photo"].required = True
            del self.fields["reason"]


class _DeviationChoice(forms.ModelChoiceField[Deviation]):
    def label_from_instance(self, obj: Deviation) -> str:
        return f"{obj.run}: {obj.message[:90]}"


class ReplacementForm(Form):
    battery_no = forms.TypedChoiceField(label="Battery to replace", coerce=int)
    reason = forms.ChoiceField(widget=forms.RadioSelect)
    deviation = _DeviationChoice(
        Deviation.objects.none(),
        required=False,
        empty_label="None",
        help_text="An equipment failure must first be reported as a deviation, on the run that it struck.",
    )
    note = paragraph("Note", required=False)

    def __init__(self, *args: Any, dossier: Dossier, **options: Any) -> None:
        super().__init__(*args, **options)
        fields: dict[str, Any] = self.fields
        tested = {no: battery for no, battery in dossier.batteries.items() if dossier.position_of(no)}
        fields["battery_no"].choices = [
            ("", "Choose…"),
            *((no, f"Battery {no} ({b.code})") for no, b in tested.items()),
        ]
        fields["reason"].choices = list(dossier.standard.replacement_reasons.items())
        fields["deviation"].queryset = Deviation.objects.filter(run__programme=dossier.programme).select_related("run")
