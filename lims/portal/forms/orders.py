from typing import Any

from django import forms

from lims.labs.models import Customer, Membership
from lims.orders.services import Request
from lims.portal.forms.base import DateField, Form, paragraph
from lims.portal.forms.declared import DeclaredForm
from standards.standard import Standard


class OrderForm(DeclaredForm):
    customer = forms.ModelChoiceField(Customer.objects.order_by("name"), empty_label="Choose…")
    product_name = forms.CharField(label="Product name or type", max_length=120)
    manufacturer = forms.CharField(max_length=120)
    extras = forms.MultipleChoiceField(required=False, widget=forms.CheckboxSelectMultiple)
    reference = forms.CharField(label="Your reference", max_length=80, required=False)
    note = paragraph("Note to the lab", required=False)

    def __init__(
        self, *args: Any, standard: Standard, member: Membership, adding: bool = False, **options: Any
    ) -> None:
        """With `adding`, it is for a further programme of an order that exists."""
        super().__init__(*args, declared=standard.product_fields, tick_boxes=True, **options)
        self.standard = standard
        extras: Any = self.fields["extras"]
        extras.choices = list(standard.extras.items())
        extras.label = "Optional tests" if standard.has_mandatory_tests else "Tests"
        if adding:
            del self.fields["reference"], self.fields["note"]
        if member.customer or adding:
            del self.fields["customer"]
        if member.customer:
            self.initial.setdefault("manufacturer", member.customer.name)

    def _declared(self, *, special: bool) -> list[forms.BoundField]:
        return [self[field.name] for field in self.standard.product_fields if field.rare == special]

    @property
    def ratings(self) -> list[forms.BoundField]:
        return self._declared(special=False)

    @property
    def special_ratings(self) -> list[forms.BoundField]:
        return self._declared(special=True)

    @property
    def shows_special(self) -> bool:
        return self.is_bound and any(f.errors or f.name in self.values for f in self.special_ratings)

    @property
    def request(self) -> Request:
        data = self.cleaned_data
        return Request(self.standard.name, data["product_name"], data["manufacturer"], self.values, data["extras"])


class AcceptForm(Form):
    deliver_by = DateField(label="Batteries to arrive by")
    answer = paragraph("Note to the customer", required=False)
    programmes = forms.IntegerField(required=False, widget=forms.HiddenInput)
