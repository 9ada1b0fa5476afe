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
        ("equipment", "0001_initial"),
        ("labs", "0001_initial"),
        ("orders", "0001_initial"),
        ("samples", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Run",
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
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="runs", to="orders.programme"
                    ),
                ),
                (
                    "battery",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="runs", to="samples.battery"
                    ),
                ),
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
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("interrupted", "Interrupted"),
                            ("recorded", "Awaiting approval"),
                            ("approved", "Approved"),
                            ("voided", "Voided"),
                        ],
                        default="planned",
                        max_length=50,
                        protected=True,
                    ),
                ),
                ("automatic", models.BooleanField(default=False)),
                (
                    "started_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("started_at", models.DateTimeField()),
                ("finished_at", models.DateTimeField(null=True)),
                (
                    "decided_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("decided_at", models.DateTimeField(null=True)),
                ("void_reason", models.TextField(blank=True)),
            ],
            options={
                "indexes": [models.Index(fields=["lab", "state"], name="runs_run_lab_id_c220d3_idx")],
                "constraints": [
                    models.UniqueConstraint(fields=("battery", "ordinal"), name="one_run_per_ordinal"),
                    models.UniqueConstraint(
                        condition=models.Q(("state__in", ["recorded", "approved", "voided"]), _negated=True),
                        fields=("battery",),
                        name="one_run_at_a_time",
                    ),
                ],
                "triggers": [
                    pgtrigger.compiler.Trigger(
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
                    pgtrigger.compiler.Trigger(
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
                ],
            },
            bases=(django_fsm.FSMModelMixin, models.Model),
        ),
        migrations.CreateModel(
            name="Trace",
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
                        on_delete=django.db.models.deletion.PROTECT, related_name="traces", to="runs.run"
                    ),
                ),
                ("origin", models.CharField(choices=[("file", "Uploaded file"), ("agent", "Lab PC")], max_length=10)),
                (
                    "original",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.storedfile"
                    ),
                ),
                (
                    "normalised",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.storedfile"
                    ),
                ),
                ("options", models.JSONField(default=dict)),
                ("summary", models.JSONField()),
                ("analysis", models.JSONField()),
                ("simulated", models.BooleanField()),
                (
                    "attached_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("set_aside_reason", models.TextField(blank=True)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("set_aside_reason", "")), fields=("run",), name="one_trace_in_use"
                    )
                ],
                "triggers": [
                    pgtrigger.compiler.Trigger(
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
                    pgtrigger.compiler.Trigger(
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
                ],
            },
        ),
        migrations.CreateModel(
            name="Result",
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
                        on_delete=django.db.models.deletion.PROTECT, related_name="results", to="runs.run"
                    ),
                ),
                ("version", models.PositiveSmallIntegerField()),
                ("values", models.JSONField()),
                ("typed", models.JSONField(default=list)),
                (
                    "trace",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="runs.trace"
                    ),
                ),
                ("simulated", models.BooleanField()),
                ("budgets", models.JSONField(default=dict)),
                ("note", models.TextField(blank=True, max_length=2000)),
                ("reason", models.TextField(blank=True)),
                (
                    "recorded_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("run", "version"), name="one_result_per_version")],
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="append_only",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                            hash="37573040743d9b2b629b4d61c2e591701245dcf6",
                            operation="UPDATE OR DELETE",
                            pgid="pgtrigger_append_only_9ec52",
                            table="runs_result",
                            when="BEFORE",
                        ),
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="InstrumentUse",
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
                        on_delete=django.db.models.deletion.PROTECT, related_name="instrument_uses", to="runs.run"
                    ),
                ),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="uses", to="equipment.instrument"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("run", "instrument"), name="one_use_per_run")],
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="append_only",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                            hash="ad079749631a3933c1eb5da2d81db310fa0f39a6",
                            operation="UPDATE OR DELETE",
                            pgid="pgtrigger_append_only_54432",
                            table="runs_instrumentuse",
                            when="BEFORE",
                        ),
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Deviation",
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
                        on_delete=django.db.models.deletion.PROTECT, related_name="deviations", to="runs.run"
                    ),
                ),
                ("kind", models.CharField(max_length=20)),
                ("clause", models.CharField(max_length=20)),
                ("message", models.TextField(max_length=2000)),
                (
                    "reported_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "accepted_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("acceptance", models.TextField(blank=True)),
            ],
            options={
                "ordering": ["created_at", "id"],
                "triggers": [
                    pgtrigger.compiler.Trigger(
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
                    pgtrigger.compiler.Trigger(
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
                ],
            },
        ),
        migrations.CreateModel(
            name="Override",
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
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="overrides", to="orders.programme"
                    ),
                ),
                ("step", models.CharField(blank=True, max_length=20)),
                (
                    "instrument",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="equipment.instrument",
                    ),
                ),
                (
                    "member",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("reason", models.TextField()),
                (
                    "granted_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("ended_at", models.DateTimeField(null=True)),
            ],
            options={
                "ordering": ["created_at", "id"],
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="kept",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                            hash="36ab52059244d5d2b641e03af17148e8a4806809",
                            operation="DELETE",
                            pgid="pgtrigger_kept_e2be7",
                            table="runs_override",
                            when="BEFORE",
                        ),
                    ),
                    pgtrigger.compiler.Trigger(
                        name="fixed_evidence",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            condition='WHEN (OLD."programme_id" IS DISTINCT FROM (NEW."programme_id") OR OLD."step" IS DISTINCT FROM (NEW."step") OR OLD."instrument_id" IS DISTINCT FROM (NEW."instrument_id") OR OLD."member_id" IS DISTINCT FROM (NEW."member_id") OR OLD."reason" IS DISTINCT FROM (NEW."reason") OR OLD."granted_by_id" IS DISTINCT FROM (NEW."granted_by_id"))',
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                            hash="acabbcd2232c153f27dd43ef471962bf1f4f4c17",
                            operation="UPDATE",
                            pgid="pgtrigger_fixed_evidence_94812",
                            table="runs_override",
                            when="BEFORE",
                        ),
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Hold",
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
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="holds", to="orders.programme"
                    ),
                ),
                ("source", models.CharField(max_length=20)),
                ("reason", models.TextField()),
                ("released_at", models.DateTimeField(null=True)),
            ],
            options={
                "ordering": ["created_at", "id"],
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="kept",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                            hash="ea78be26c285bf0e010fe6bff587eeb2b813a83e",
                            operation="DELETE",
                            pgid="pgtrigger_kept_bba2d",
                            table="runs_hold",
                            when="BEFORE",
                        ),
                    ),
                    pgtrigger.compiler.Trigger(
                        name="fixed_evidence",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            condition='WHEN (OLD."programme_id" IS DISTINCT FROM (NEW."programme_id") OR OLD."source" IS DISTINCT FROM (NEW."source") OR OLD."reason" IS DISTINCT FROM (NEW."reason"))',
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                            hash="751a7a765ef2e9686bef65f4e9cc01cd0cab5535",
                            operation="UPDATE",
                            pgid="pgtrigger_fixed_evidence_e1753",
                            table="runs_hold",
                            when="BEFORE",
                        ),
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Agreement",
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
                    "order",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="agreements", to="orders.order"
                    ),
                ),
                ("version", models.PositiveSmallIntegerField()),
                ("kind", models.CharField(max_length=20)),
                ("factor", models.DecimalField(decimal_places=2, max_digits=4)),
                ("note", models.TextField(blank=True, max_length=2000)),
                (
                    "recorded_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("order", "version"), name="one_agreement_per_version")],
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="append_only",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                            hash="0cacb2fd9007ec851227cb544468193b82e160b0",
                            operation="UPDATE OR DELETE",
                            pgid="pgtrigger_append_only_65bc1",
                            table="runs_agreement",
                            when="BEFORE",
                        ),
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="MarkingCheck",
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
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="marking_checks",
                        to="orders.programme",
                    ),
                ),
                ("version", models.PositiveSmallIntegerField()),
                ("values", models.JSONField()),
                (
                    "photo",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.storedfile"
                    ),
                ),
                ("reason", models.TextField(blank=True)),
                (
                    "recorded_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "approved_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("approved_at", models.DateTimeField(null=True)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("programme", "version"), name="one_marking_per_version")
                ],
                "triggers": [
                    pgtrigger.compiler.Trigger(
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
                    pgtrigger.compiler.Trigger(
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
                ],
            },
        ),
        migrations.CreateModel(
            name="Replacement",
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
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="replacements", to="orders.programme"
                    ),
                ),
                ("battery_no", models.PositiveSmallIntegerField()),
                ("by_no", models.PositiveSmallIntegerField()),
                ("reason", models.CharField(max_length=40)),
                (
                    "deviation",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="runs.deviation"
                    ),
                ),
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
                (
                    "proposed_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "decided_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("decided_at", models.DateTimeField(null=True)),
            ],
            options={
                "triggers": [
                    pgtrigger.compiler.Trigger(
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
                    pgtrigger.compiler.Trigger(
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
                ],
            },
            bases=(django_fsm.FSMModelMixin, models.Model),
        ),
        migrations.CreateModel(
            name="Stop",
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
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="stops", to="orders.programme"
                    ),
                ),
                ("verdict", models.CharField(max_length=10)),
                ("reason", models.TextField()),
                (
                    "decided_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            options={
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="append_only",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                            hash="d923e085594ecb2dab648428bd466ca732e4938d",
                            operation="UPDATE OR DELETE",
                            pgid="pgtrigger_append_only_ae3f5",
                            table="runs_stop",
                            when="BEFORE",
                        ),
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Standing",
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
                    "programme",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="standing", to="orders.programme"
                    ),
                ),
                ("verdict", models.CharField(max_length=10)),
                ("conditional", models.BooleanField(default=False)),
                ("steps_done", models.PositiveIntegerField()),
                ("steps_in_all", models.PositiveIntegerField()),
                ("ready", models.BooleanField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="DueStep",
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
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="due_steps", to="orders.programme"
                    ),
                ),
                (
                    "battery",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="due_step", to="samples.battery"
                    ),
                ),
                ("battery_no", models.PositiveSmallIntegerField()),
                ("step", models.CharField(max_length=20)),
                ("title", models.CharField(max_length=120)),
                ("closes_at", models.DateTimeField(null=True)),
                ("window", models.CharField(blank=True, max_length=200)),
            ],
            options={
                "indexes": [models.Index(fields=["lab", "closes_at"], name="runs_dueste_lab_id_805c4b_idx")],
            },
        ),
        wall_off("runs"),
        migrations.RunSQL("REVOKE TRUNCATE ON runs_result FROM CURRENT_USER", migrations.RunSQL.noop),
    ]
