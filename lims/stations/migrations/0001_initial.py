import uuid

import django.db.models.deletion
import django.db.models.functions.text
import django_fsm
from django.db import migrations, models

import lims.labs.clock
from lims.labs.row_security import wall_off


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("equipment", "0001_initial"),
        ("labs", "0001_initial"),
        ("runs", "0002_automatic_runs"),
    ]

    operations = [
        migrations.CreateModel(
            name="Channel",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("name", models.CharField(max_length=40)),
                ("position", models.PositiveIntegerField()),
                ("description", models.JSONField()),
                ("warnings", models.JSONField(default=list)),
                ("unattended", models.BooleanField()),
                ("present", models.BooleanField(default=True)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
            ],
            options={
                "ordering": ["position"],
            },
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                (
                    "state",
                    django_fsm.FSMField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("ending", "Being evaluated"),
                            ("interrupted", "Interrupted"),
                            ("closed", "Closed"),
                        ],
                        default="queued",
                        max_length=50,
                        protected=True,
                    ),
                ),
                ("simulated", models.BooleanField()),
                ("carry_on", models.BooleanField(default=False)),
                ("attempt", models.PositiveIntegerField(default=1)),
                ("stop_requested", models.BooleanField(default=False)),
                ("start_by", models.DateTimeField(null=True)),
                ("taken_at", models.DateTimeField(null=True)),
                ("received", models.PositiveBigIntegerField(default=0)),
                ("size", models.PositiveBigIntegerField(default=0)),
                ("reading", models.JSONField(null=True)),
                ("doing", models.JSONField(null=True)),
                ("notices", models.JSONField(default=list)),
                ("ending", models.JSONField(null=True)),
                ("entered", models.JSONField(default=dict)),
                ("problem", models.TextField(blank=True)),
                (
                    "channel",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="jobs", to="stations.channel"
                    ),
                ),
                (
                    "journal",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.storedfile"
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "run",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="job", to="runs.run"
                    ),
                ),
                (
                    "technician",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            bases=(django_fsm.FSMModelMixin, models.Model),
        ),
        migrations.CreateModel(
            name="Prompt",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("key", models.CharField(max_length=40)),
                ("clause", models.CharField(blank=True, max_length=20)),
                ("text", models.TextField()),
                ("enters", models.JSONField(default=list)),
                ("answered_at", models.DateTimeField(null=True)),
                ("values", models.JSONField(default=dict)),
                (
                    "answered_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "job",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="prompts", to="stations.job"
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
                "ordering": ["created_at", "id"],
            },
        ),
        migrations.AddField(
            model_name="job",
            name="prompt",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="stations.prompt"
            ),
        ),
        migrations.CreateModel(
            name="Station",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("name", models.CharField(max_length=24)),
                ("code_sha256", models.CharField(blank=True, max_length=64)),
                ("code_expires_at", models.DateTimeField(null=True)),
                ("token_sha256", models.CharField(blank=True, db_index=True, max_length=64)),
                ("enrolled_at", models.DateTimeField(null=True)),
                ("revoked_at", models.DateTimeField(null=True)),
                ("last_contact", models.DateTimeField(null=True)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Identity",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("name", models.TextField()),
                ("identity", models.TextField()),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="equipment.instrument"
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="stations.station"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="channel",
            name="station",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="channels", to="stations.station"
            ),
        ),
        migrations.AddConstraint(
            model_name="job",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "closed"), _negated=True), fields=("channel",), name="one_job_at_a_time"
            ),
        ),
        migrations.AddConstraint(
            model_name="station",
            constraint=models.UniqueConstraint(
                models.F("lab"), django.db.models.functions.text.Lower("name"), name="one_station_per_name"
            ),
        ),
        migrations.AddConstraint(
            model_name="channel",
            constraint=models.UniqueConstraint(fields=("station", "name"), name="one_channel_per_name"),
        ),
        wall_off("stations"),
    ]
