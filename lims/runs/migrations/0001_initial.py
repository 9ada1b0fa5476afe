import uuid

import django.db.models.deletion
import django_fsm
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import lims.labs.clock
from lims.labs.row_security import wall_off


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("equipment", "0001_initial"),
        ("labs", "0001_initial"),
        ("orders", "0001_initial"),
        ("samples", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Deviation",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("kind", models.CharField(max_length=20)),
                ("clause", models.CharField(max_length=20)),
                ("message", models.TextField(max_length=2000)),
                ("acceptance", models.TextField(blank=True)),
                (
                    "accepted_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "reported_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            options={
                "ordering": ["created_at", "id"],
            },
        ),
        migrations.CreateModel(
            name="Replacement",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("battery_no", models.PositiveSmallIntegerField()),
                ("by_no", models.PositiveSmallIntegerField()),
                ("reason", models.CharField(max_length=40)),
                ("note", models.TextField(blank=True, max_length=2000)),
                (
                    "state",
                    django_fsm.FSMField(
                        choices=[("proposed", "Proposed"), ("approved", "Approved"), ("rejected", "Rejected")],
                        default="proposed",
                        max_length=50,
                        protected=True,
                    ),
                ),
                ("decided_at", models.DateTimeField(null=True)),
                (
                    "decided_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "deviation",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="runs.deviation"
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="replacements", to="orders.programme"
                    ),
                ),
                (
                    "proposed_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            bases=(django_fsm.FSMModelMixin, models.Model),
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("battery_no", models.PositiveSmallIntegerField()),
                ("ordinal", models.PositiveIntegerField()),
                ("step", models.CharField(max_length=20)),
                ("title", models.CharField(max_length=120)),
                ("clause", models.CharField(max_length=20)),
                ("procedure", models.JSONField()),
                (
                    "state",
                    django_fsm.FSMField(
                        choices=[
                            ("planned", "Planned"),
                            ("running", "Running"),
                            ("recorded", "Awaiting approval"),
                            ("approved", "Approved"),
                            ("voided", "Voided"),
                        ],
                        default="planned",
                        max_length=50,
                        protected=True,
                    ),
                ),
                ("started_at", models.DateTimeField()),
                ("finished_at", models.DateTimeField(null=True)),
                ("decided_at", models.DateTimeField(null=True)),
                ("void_reason", models.TextField(blank=True)),
                (
                    "battery",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="runs", to="samples.battery"
                    ),
                ),
                (
                    "decided_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="runs", to="orders.programme"
                    ),
                ),
                (
                    "started_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            bases=(django_fsm.FSMModelMixin, models.Model),
        ),
        migrations.CreateModel(
            name="InstrumentUse",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="uses", to="equipment.instrument"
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
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="instrument_uses", to="runs.run"
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="deviation",
            name="run",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="deviations", to="runs.run"
            ),
        ),
        migrations.CreateModel(
            name="Standing",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("verdict", models.CharField(max_length=10)),
                ("steps_done", models.PositiveIntegerField()),
                ("steps_in_all", models.PositiveIntegerField()),
                ("ready", models.BooleanField()),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "programme",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="standing", to="orders.programme"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Stop",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("verdict", models.CharField(max_length=10)),
                ("reason", models.TextField()),
                (
                    "decided_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="stops", to="orders.programme"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Trace",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("origin", models.CharField(choices=[("file", "Uploaded file"), ("agent", "Lab PC")], max_length=10)),
                ("options", models.JSONField(default=dict)),
                ("summary", models.JSONField()),
                ("analysis", models.JSONField()),
                ("simulated", models.BooleanField()),
                ("set_aside_reason", models.TextField(blank=True)),
                (
                    "attached_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "normalised",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.storedfile"
                    ),
                ),
                (
                    "original",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.storedfile"
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="traces", to="runs.run"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Result",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("version", models.PositiveSmallIntegerField()),
                ("values", models.JSONField()),
                ("typed", models.JSONField(default=list)),
                ("simulated", models.BooleanField()),
                ("note", models.TextField(blank=True, max_length=2000)),
                ("reason", models.TextField(blank=True)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "recorded_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="results", to="runs.run"
                    ),
                ),
                (
                    "trace",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="runs.trace"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="DueStep",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("battery_no", models.PositiveSmallIntegerField()),
                ("step", models.CharField(max_length=20)),
                ("title", models.CharField(max_length=120)),
                ("closes_at", models.DateTimeField(null=True)),
                ("window", models.CharField(blank=True, max_length=200)),
                (
                    "battery",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="due_step", to="samples.battery"
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="due_steps", to="orders.programme"
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["lab", "closes_at"], name="runs_dueste_lab_id_805c4b_idx")],
            },
        ),
        migrations.CreateModel(
            name="MarkingCheck",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("version", models.PositiveSmallIntegerField()),
                ("values", models.JSONField()),
                ("reason", models.TextField(blank=True)),
                ("approved_at", models.DateTimeField(null=True)),
                (
                    "approved_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "photo",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.storedfile"
                    ),
                ),
                (
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="marking_checks",
                        to="orders.programme",
                    ),
                ),
                (
                    "recorded_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("programme", "version"), name="one_marking_per_version")
                ],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="markingcheck",
            trigger=pgtrigger.compiler.Trigger(
                name="kept",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="6e3edf57987cd11b5f3a66ed1c798f90cd23c404",
                    operation="DELETE",
                    pgid="pgtrigger_kept_e9429",
                    table="runs_markingcheck",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="markingcheck",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed_evidence",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."programme_id" IS DISTINCT FROM (NEW."programme_id") OR OLD."version" IS DISTINCT FROM (NEW."version") OR OLD."values" IS DISTINCT FROM (NEW."values") OR OLD."photo_id" IS DISTINCT FROM (NEW."photo_id") OR OLD."reason" IS DISTINCT FROM (NEW."reason") OR OLD."recorded_by_id" IS DISTINCT FROM (NEW."recorded_by_id"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="278e43f88533890dadb5f85797bb3d703da7944b",
                    operation="UPDATE",
                    pgid="pgtrigger_fixed_evidence_153df",
                    table="runs_markingcheck",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="replacement",
            trigger=pgtrigger.compiler.Trigger(
                name="kept",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="07f89d5f834d4c2ccb9ec7dbb9e2000f54e9cc5d",
                    operation="DELETE",
                    pgid="pgtrigger_kept_bce11",
                    table="runs_replacement",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="replacement",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed_evidence",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."programme_id" IS DISTINCT FROM (NEW."programme_id") OR OLD."battery_no" IS DISTINCT FROM (NEW."battery_no") OR OLD."by_no" IS DISTINCT FROM (NEW."by_no") OR OLD."reason" IS DISTINCT FROM (NEW."reason") OR OLD."deviation_id" IS DISTINCT FROM (NEW."deviation_id") OR OLD."note" IS DISTINCT FROM (NEW."note") OR OLD."proposed_by_id" IS DISTINCT FROM (NEW."proposed_by_id"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="d77ae89f9908f94affb47a8e1c7830f16da3cefe",
                    operation="UPDATE",
                    pgid="pgtrigger_fixed_evidence_c32ea",
                    table="runs_replacement",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(fields=["lab", "state"], name="runs_run_lab_id_c220d3_idx"),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(fields=("battery", "ordinal"), name="one_run_per_ordinal"),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state__in", ["recorded", "approved", "voided"]), _negated=True),
                fields=("battery",),
                name="one_run_at_a_time",
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="run",
            trigger=pgtrigger.compiler.Trigger(
                name="kept",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="0a0e8e1017e25b22475e93ea54470d782fbc8de8",
                    operation="DELETE",
                    pgid="pgtrigger_kept_361c3",
                    table="runs_run",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="run",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed_evidence",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."programme_id" IS DISTINCT FROM (NEW."programme_id") OR OLD."battery_id" IS DISTINCT FROM (NEW."battery_id") OR OLD."battery_no" IS DISTINCT FROM (NEW."battery_no") OR OLD."step" IS DISTINCT FROM (NEW."step") OR OLD."procedure" IS DISTINCT FROM (NEW."procedure") OR OLD."started_by_id" IS DISTINCT FROM (NEW."started_by_id") OR OLD."started_at" IS DISTINCT FROM (NEW."started_at"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="e3a1f0181c60cda63bb64e3ad7c4272532d6fed7",
                    operation="UPDATE",
                    pgid="pgtrigger_fixed_evidence_6f92a",
                    table="runs_run",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="instrumentuse",
            constraint=models.UniqueConstraint(fields=("run", "instrument"), name="one_use_per_run"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="instrumentuse",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="ad079749631a3933c1eb5da2d81db310fa0f39a6",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_54432",
                    table="runs_instrumentuse",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="deviation",
            trigger=pgtrigger.compiler.Trigger(
                name="kept",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="0ab8ca25155285fc7c2364d856e6fba496434c3e",
                    operation="DELETE",
                    pgid="pgtrigger_kept_abf7a",
                    table="runs_deviation",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="deviation",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed_evidence",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."run_id" IS DISTINCT FROM (NEW."run_id") OR OLD."kind" IS DISTINCT FROM (NEW."kind") OR OLD."clause" IS DISTINCT FROM (NEW."clause") OR OLD."message" IS DISTINCT FROM (NEW."message") OR OLD."reported_by_id" IS DISTINCT FROM (NEW."reported_by_id"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="acb2a06e79843bf0275e1e2875d8003da6e203be",
                    operation="UPDATE",
                    pgid="pgtrigger_fixed_evidence_324fe",
                    table="runs_deviation",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="stop",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="d923e085594ecb2dab648428bd466ca732e4938d",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_ae3f5",
                    table="runs_stop",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="trace",
            constraint=models.UniqueConstraint(
                condition=models.Q(("set_aside_reason", "")), fields=("run",), name="one_trace_in_use"
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="trace",
            trigger=pgtrigger.compiler.Trigger(
                name="kept",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="bbbd8bd65cefe34ad37c683835a764ea1e2dde19",
                    operation="DELETE",
                    pgid="pgtrigger_kept_a3532",
                    table="runs_trace",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="trace",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed_evidence",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."run_id" IS DISTINCT FROM (NEW."run_id") OR OLD."origin" IS DISTINCT FROM (NEW."origin") OR OLD."original_id" IS DISTINCT FROM (NEW."original_id") OR OLD."normalised_id" IS DISTINCT FROM (NEW."normalised_id") OR OLD."options" IS DISTINCT FROM (NEW."options") OR OLD."summary" IS DISTINCT FROM (NEW."summary") OR OLD."analysis" IS DISTINCT FROM (NEW."analysis") OR OLD."simulated" IS DISTINCT FROM (NEW."simulated"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="cb728052167ea8edb023c4157e1d7daf73a163b8",
                    operation="UPDATE",
                    pgid="pgtrigger_fixed_evidence_d680d",
                    table="runs_trace",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="result",
            constraint=models.UniqueConstraint(fields=("run", "version"), name="one_result_per_version"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="result",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="37573040743d9b2b629b4d61c2e591701245dcf6",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_9ec52",
                    table="runs_result",
                    when="BEFORE",
                ),
            ),
        ),
        wall_off("runs"),
        migrations.RunSQL("REVOKE TRUNCATE ON runs_result FROM CURRENT_USER", migrations.RunSQL.noop),
    ]
