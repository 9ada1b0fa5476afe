import uuid

import django.db.models.deletion
import django.db.models.functions.text
import pgtrigger.compiler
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
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("code", models.CharField(max_length=40, verbose_name="inventory number")),
                ("name", models.CharField(max_length=120, verbose_name="make and model")),
                ("serial", models.CharField(blank=True, max_length=80, verbose_name="serial number")),
                ("simulated", models.BooleanField(default=False)),
                ("calibration_interval_months", models.PositiveSmallIntegerField(default=12)),
                ("check_interval_days", models.PositiveSmallIntegerField(blank=True, null=True)),
                ("reminded_on", models.DateField(null=True)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        models.F("lab"), django.db.models.functions.text.Lower("code"), name="one_instrument_per_code"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Calibration",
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
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="calibrations",
                        to="equipment.instrument",
                    ),
                ),
                ("ordinal", models.PositiveIntegerField()),
                ("number", models.CharField(max_length=80, verbose_name="certificate number")),
                ("provider", models.CharField(max_length=120, verbose_name="calibrated by")),
                (
                    "certificate",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.storedfile"
                    ),
                ),
                ("calibrated_on", models.DateField()),
                ("valid_until", models.DateField()),
                ("found_out_of_tolerance", models.BooleanField(default=False)),
                ("stated_ranges", models.JSONField()),
                (
                    "recorded_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("withdrawal_reason", models.TextField(blank=True)),
            ],
            options={
                "triggers": [
                    pgtrigger.compiler.Trigger(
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
                    pgtrigger.compiler.Trigger(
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
                ],
            },
        ),
        migrations.CreateModel(
            name="IntermediateCheck",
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
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="checks", to="equipment.instrument"
                    ),
                ),
                ("ordinal", models.PositiveIntegerField()),
                ("checked_on", models.DateField()),
                ("found_out_of_tolerance", models.BooleanField()),
                ("note", models.TextField(max_length=2000, verbose_name="what was found")),
                (
                    "recorded_by",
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
                            hash="1d235d3c9f3a2a75db6c89d4dc1cdf3c6d70789f",
                            operation="UPDATE OR DELETE",
                            pgid="pgtrigger_append_only_9bc4f",
                            table="equipment_intermediatecheck",
                            when="BEFORE",
                        ),
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Outage",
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
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="outages", to="equipment.instrument"
                    ),
                ),
                ("began_at", models.DateTimeField()),
                ("ended_at", models.DateTimeField(null=True)),
                ("reason", models.TextField()),
                (
                    "recorded_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            options={
                "ordering": ["began_at"],
                "triggers": [
                    pgtrigger.compiler.Trigger(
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
                    pgtrigger.compiler.Trigger(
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
                ],
            },
        ),
        migrations.CreateModel(
            name="Component",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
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
                            ("frequency", "frequency"),
                        ],
                        max_length=20,
                    ),
                ),
                ("standard_name", models.CharField(blank=True, max_length=80)),
                ("clause", models.CharField(blank=True, max_length=20)),
                ("percent", models.DecimalField(decimal_places=10, max_digits=20)),
                ("absolute", models.DecimalField(decimal_places=10, max_digits=20)),
                ("systematic", models.BooleanField(default=False)),
                (
                    "recorded_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("retired_at", models.DateTimeField(null=True)),
            ],
            options={
                "triggers": [
                    pgtrigger.compiler.Trigger(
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
                    pgtrigger.compiler.Trigger(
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
                ],
            },
        ),
        wall_off("equipment"),
    ]
