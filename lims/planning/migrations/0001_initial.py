import datetime
import uuid

import django.contrib.postgres.fields
import django.db.models.deletion
import django.db.models.functions.text
from django.db import migrations, models

import lims.labs.clock
import lims.planning.models
from lims.labs.row_security import wall_off


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("equipment", "0001_initial"),
        ("labs", "0002_security"),
        ("orders", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Calendar",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                (
                    "working_days",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.PositiveSmallIntegerField(),
                        default=lims.planning.models._monday_to_friday,
                        size=None,
                    ),
                ),
                ("opens", models.TimeField(default=datetime.time(8, 0))),
                ("closes", models.TimeField(default=datetime.time(17, 0))),
                (
                    "closed_days",
                    django.contrib.postgres.fields.ArrayField(base_field=models.DateField(), default=list, size=None),
                ),
                ("report_days", models.PositiveSmallIntegerField(default=3)),
                ("life_test_weeks", models.PositiveSmallIntegerField(default=12)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("lab",), name="one_calendar_per_lab")],
            },
        ),
        migrations.CreateModel(
            name="Plan",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("made_at", models.DateTimeField()),
                ("seq", models.PositiveBigIntegerField()),
                ("programmes", models.PositiveIntegerField()),
                ("outlook", models.TextField()),
                ("layout", models.TextField()),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("lab",), name="one_plan_per_lab")],
            },
        ),
        migrations.CreateModel(
            name="Reminder",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("key", models.CharField(max_length=120)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("lab", "key"), name="one_reminder_per_key")],
            },
        ),
        migrations.CreateModel(
            name="Resource",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("name", models.CharField(max_length=60)),
                (
                    "kind",
                    models.CharField(
                        choices=[("cycler", "Cycler"), ("bath", "Bath"), ("chamber", "Chamber")], max_length=10
                    ),
                ),
                ("places", models.PositiveSmallIntegerField()),
                ("max_current_a", models.PositiveIntegerField(blank=True, null=True)),
                ("min_c", models.SmallIntegerField(blank=True, null=True)),
                ("max_c", models.SmallIntegerField(blank=True, null=True)),
                (
                    "instrument",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="equipment.instrument",
                    ),
                ),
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
                        models.F("lab"), django.db.models.functions.text.Lower("name"), name="one_resource_per_name"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Forecast",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                (
                    "stage",
                    models.CharField(
                        choices=[
                            ("awaiting_batteries", "Awaiting batteries"),
                            ("to_start", "To be started"),
                            ("testing", "In test"),
                            ("in_review", "In review"),
                            ("to_sign", "Ready to sign"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("on_time", "On time"),
                            ("at_risk", "At risk"),
                            ("late", "Late"),
                            ("no_promise", "No day promised"),
                        ],
                        max_length=20,
                    ),
                ),
                ("tests_end_at", models.DateTimeField(null=True)),
                ("finish_on", models.DateField(null=True)),
                ("promised_on", models.DateField(null=True)),
                ("open_ended", models.BooleanField()),
                ("simulated", models.BooleanField()),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "programme",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="orders.programme"
                    ),
                ),
            ],
        ),
        wall_off("planning"),
    ]
