from django.db import models
from django.db.models.functions import Lower

from lims.labs.models import LabRecord


class Instrument(LabRecord):
    """An entry of the equipment register. Whatever a `simulated` one measures is marked SIMULATED."""

    code = models.CharField("inventory number", max_length=40)
    name = models.CharField("make and model", max_length=120)
    serial = models.CharField("serial number", max_length=80, blank=True)
    simulated = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint("lab", Lower("code"), name="one_instrument_per_code")]

    def __str__(self) -> str:
        return f"{self.code} {self.name}"
