import uuid

import django.db.models.deletion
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
            name="Authorisation",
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
                    "member",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="authorisations", to="labs.membership"
                    ),
                ),
                (
                    "activity",
                    models.CharField(
                        choices=[("perform", "Perform"), ("approve", "Approve"), ("sign", "Sign")], max_length=10
                    ),
                ),
                ("standard_name", models.CharField(blank=True, max_length=80)),
                ("clause", models.CharField(blank=True, max_length=20)),
                ("valid_from", models.DateField()),
                ("valid_until", models.DateField(null=True)),
                ("basis", models.TextField(max_length=2000)),
                (
                    "granted_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("revoked_at", models.DateTimeField(null=True)),
                ("revocation_reason", models.TextField(blank=True)),
            ],
            options={
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="kept",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                            hash="c7b4eaf1a6d75130240ad9152a57389ac47a0228",
                            operation="DELETE",
                            pgid="pgtrigger_kept_ae15c",
                            table="competence_authorisation",
                            when="BEFORE",
                        ),
                    ),
                    pgtrigger.compiler.Trigger(
                        name="fixed_evidence",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            condition='WHEN (OLD."member_id" IS DISTINCT FROM (NEW."member_id") OR OLD."activity" IS DISTINCT FROM (NEW."activity") OR OLD."standard_name" IS DISTINCT FROM (NEW."standard_name") OR OLD."clause" IS DISTINCT FROM (NEW."clause") OR OLD."valid_from" IS DISTINCT FROM (NEW."valid_from") OR OLD."valid_until" IS DISTINCT FROM (NEW."valid_until") OR OLD."granted_by_id" IS DISTINCT FROM (NEW."granted_by_id"))',
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                            hash="7f8d447df3a9b00d52172381262d2f97a475fb91",
                            operation="UPDATE",
                            pgid="pgtrigger_fixed_evidence_7b67e",
                            table="competence_authorisation",
                            when="BEFORE",
                        ),
                    ),
                ],
            },
        ),
        wall_off("competence"),
    ]
