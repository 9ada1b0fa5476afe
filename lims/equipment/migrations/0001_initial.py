import uuid

import django.db.models.deletion
import django.db.models.functions.text
from django.db import migrations, models

import lims.labs.clock
from lims.labs.row_security import wall_off


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("labs", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Instrument",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("code", models.CharField(max_length=40, verbose_name="inventory number")),
                ("name", models.CharField(max_length=120, verbose_name="make and model")),
                ("serial", models.CharField(blank=True, max_length=80, verbose_name="serial number")),
                ("simulated", models.BooleanField(default=False)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        models.F("lab"), django.db.models.functions.text.Lower("code"), name="one_instrument_per_code"
                    )
                ],
            },
        ),
        wall_off("equipment"),
    ]
