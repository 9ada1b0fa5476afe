import uuid

import django.db.models.deletion
import django_fsm
import pgtrigger.compiler
from django.db import migrations, models

import lims.labs.clock
from lims.labs.row_security import wall_off


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("labs", "0001_initial"),
        ("runs", "0001_initial"),
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Upload",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="uploads", to="runs.run"
                    ),
                ),
                (
                    "state",
                    django_fsm.FSMField(
                        choices=[
                            ("reading", "Being read"),
                            ("asking", "Awaiting an answer"),
                            ("failed", "Cannot be used"),
                            ("attached", "Attached"),
                            ("discarded", "Discarded"),
                        ],
                        default="reading",
                        max_length=50,
                        protected=True,
                    ),
                ),
                (
                    "technician",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("version", models.PositiveSmallIntegerField(default=1)),
                ("progress", models.FloatField(default=0)),
                ("tries", models.PositiveSmallIntegerField(default=0)),
                ("mapping", models.JSONField(default=dict)),
                ("remember", models.BooleanField(default=False)),
                ("pause_s", models.FloatField(null=True)),
                ("choice", models.PositiveSmallIntegerField(null=True)),
                ("reason", models.TextField(blank=True, max_length=1000)),
                ("message", models.TextField(blank=True)),
                ("wanted", models.CharField(blank=True, max_length=20)),
                ("table", models.JSONField(null=True)),
                ("candidates", models.JSONField(default=list)),
                (
                    "normalised",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.storedfile"
                    ),
                ),
                ("simulated", models.BooleanField(default=False)),
                ("fingerprint", models.CharField(blank=True, max_length=64)),
                (
                    "trace",
                    models.OneToOneField(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="upload", to="runs.trace"
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["lab", "state"], name="uploads_upl_lab_id_286dce_idx"),
                    models.Index(fields=["lab", "fingerprint"], name="uploads_upl_lab_id_f48220_idx"),
                ],
            },
            bases=(django_fsm.FSMModelMixin, models.Model),
        ),
        migrations.CreateModel(
            name="Part",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                (
                    "upload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="parts", to="uploads.upload"
                    ),
                ),
                (
                    "file",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="parts", to="labs.storedfile"
                    ),
                ),
                ("position", models.PositiveSmallIntegerField()),
            ],
            options={
                "ordering": ["position"],
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="append_only",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                            hash="b25d9ba564c8ea3767e3598147f6c0abfada886e",
                            operation="UPDATE OR DELETE",
                            pgid="pgtrigger_append_only_9946b",
                            table="uploads_part",
                            when="BEFORE",
                        ),
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="SavedMapping",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("signature", models.CharField(max_length=64)),
                ("headings", models.JSONField()),
                ("mapping", models.JSONField()),
                (
                    "saved_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("lab", "signature"), name="one_mapping_per_signature")],
            },
        ),
        migrations.CreateModel(
            name="InboxFile",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="stations.station"
                    ),
                ),
                (
                    "file",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="inbox_file", to="labs.storedfile"
                    ),
                ),
                ("path", models.CharField(max_length=400)),
                ("dismissed", models.BooleanField(default=False)),
            ],
            options={
                "abstract": False,
            },
        ),
        wall_off("uploads"),
    ]
