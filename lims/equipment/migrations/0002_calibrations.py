import uuid

import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import lims.labs.clock
from lims.labs.row_security import wall_off


class Migration(migrations.Migration):
    dependencies = [
        ("equipment", "0001_initial"),
        ("labs", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="instrument",
            name="calibration_interval_months",
            field=models.PositiveSmallIntegerField(default=12),
        ),
        migrations.AddField(
            model_name="instrument",
            name="check_interval_days",
            field=models.PositiveSmallIntegerField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="instrument",
            name="reminded_on",
            field=models.DateField(null=True),
        ),
        migrations.CreateModel(
            name="Calibration",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("ordinal", models.PositiveIntegerField()),
                ("number", models.CharField(max_length=80, verbose_name="certificate number")),
                ("provider", models.CharField(max_length=120, verbose_name="calibrated by")),
                ("calibrated_on", models.DateField()),
                ("valid_until", models.DateField()),
                ("found_out_of_tolerance", models.BooleanField(default=False)),
                ("stated_ranges", models.JSONField()),
                ("withdrawal_reason", models.TextField(blank=True)),
                (
                    "certificate",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.storedfile"
                    ),
                ),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="calibrations",
                        to="equipment.instrument",
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "recorded_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Component",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("source", models.CharField(max_length=120)),
                (
                    "quantity",
                    models.CharField(
                        choices=[
                            ("voltage", "voltage"),
                            ("current", "current"),
                            ("temperature", "temperature"),
                            ("time", "time"),
                            ("mass", "mass"),
                            ("density", "density"),
                            ("pressure", "pressure"),
                        ],
                        max_length=20,
                    ),
                ),
                ("standard_name", models.CharField(blank=True, max_length=80)),
                ("clause", models.CharField(blank=True, max_length=20)),
                ("percent", models.DecimalField(decimal_places=10, max_digits=20)),
                ("absolute", models.DecimalField(decimal_places=10, max_digits=20)),
                ("systematic", models.BooleanField(default=False)),
                ("retired_at", models.DateTimeField(null=True)),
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
            ],
        ),
        migrations.CreateModel(
            name="IntermediateCheck",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("ordinal", models.PositiveIntegerField()),
                ("checked_on", models.DateField()),
                ("found_out_of_tolerance", models.BooleanField()),
                ("note", models.TextField(max_length=2000, verbose_name="what was found")),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="checks", to="equipment.instrument"
                    ),
                ),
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
            ],
        ),
        migrations.CreateModel(
            name="Outage",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("began_at", models.DateTimeField()),
                ("ended_at", models.DateTimeField(null=True)),
                ("reason", models.TextField()),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="outages", to="equipment.instrument"
                    ),
                ),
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
            ],
            options={
                "ordering": ["began_at"],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="calibration",
            trigger=pgtrigger.compiler.Trigger(
                name="kept",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="82e0600eff5982d46bfe7098a0d6ea8406e3cddb",
                    operation="DELETE",
                    pgid="pgtrigger_kept_e90d7",
                    table="equipment_calibration",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="calibration",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed_evidence",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."instrument_id" IS DISTINCT FROM (NEW."instrument_id") OR OLD."ordinal" IS DISTINCT FROM (NEW."ordinal") OR OLD."number" IS DISTINCT FROM (NEW."number") OR OLD."provider" IS DISTINCT FROM (NEW."provider") OR OLD."certificate_id" IS DISTINCT FROM (NEW."certificate_id") OR OLD."calibrated_on" IS DISTINCT FROM (NEW."calibrated_on") OR OLD."valid_until" IS DISTINCT FROM (NEW."valid_until") OR OLD."found_out_of_tolerance" IS DISTINCT FROM (NEW."found_out_of_tolerance") OR OLD."stated_ranges" IS DISTINCT FROM (NEW."stated_ranges") OR OLD."recorded_by_id" IS DISTINCT FROM (NEW."recorded_by_id"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="ebcb4644e58b916dfa6cd689cc0dd4f9bc75dfc7",
                    operation="UPDATE",
                    pgid="pgtrigger_fixed_evidence_cabaa",
                    table="equipment_calibration",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="component",
            trigger=pgtrigger.compiler.Trigger(
                name="kept",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="5720acc2b1932574239009f6ea209ca878278daa",
                    operation="DELETE",
                    pgid="pgtrigger_kept_9dc19",
                    table="equipment_component",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="component",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed_evidence",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."source" IS DISTINCT FROM (NEW."source") OR OLD."quantity" IS DISTINCT FROM (NEW."quantity") OR OLD."standard_name" IS DISTINCT FROM (NEW."standard_name") OR OLD."clause" IS DISTINCT FROM (NEW."clause") OR OLD."percent" IS DISTINCT FROM (NEW."percent") OR OLD."absolute" IS DISTINCT FROM (NEW."absolute") OR OLD."systematic" IS DISTINCT FROM (NEW."systematic"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="61a6f9084ff855f956ccd1d7efe2191643ea48bc",
                    operation="UPDATE",
                    pgid="pgtrigger_fixed_evidence_8d498",
                    table="equipment_component",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="intermediatecheck",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="1d235d3c9f3a2a75db6c89d4dc1cdf3c6d70789f",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_9bc4f",
                    table="equipment_intermediatecheck",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="outage",
            trigger=pgtrigger.compiler.Trigger(
                name="kept",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="95a824db29e82be318d3acf98811d4eca89dadc9",
                    operation="DELETE",
                    pgid="pgtrigger_kept_2e8fb",
                    table="equipment_outage",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="outage",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed_evidence",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."instrument_id" IS DISTINCT FROM (NEW."instrument_id") OR OLD."began_at" IS DISTINCT FROM (NEW."began_at") OR OLD."reason" IS DISTINCT FROM (NEW."reason") OR OLD."recorded_by_id" IS DISTINCT FROM (NEW."recorded_by_id"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="ff895bb13aa01759e0866fad537e1e4b68a144c7",
                    operation="UPDATE",
                    pgid="pgtrigger_fixed_evidence_4ad99",
                    table="equipment_outage",
                    when="BEFORE",
                ),
            ),
        ),
        wall_off("equipment"),
    ]
