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
            name="Entry",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("seq", models.PositiveBigIntegerField()),
                (
                    "actor",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("actor_name", models.CharField(max_length=200)),
                ("action", models.CharField(max_length=60)),
                ("subject_type", models.CharField(max_length=60)),
                ("subject_id", models.UUIDField()),
                ("subject_name", models.CharField(max_length=300)),
                ("programme_id", models.UUIDField(null=True)),
                ("before", models.JSONField(default=dict)),
                ("after", models.JSONField(default=dict)),
                ("reason", models.TextField(blank=True)),
                ("previous_hash", models.CharField(max_length=64)),
                ("hash", models.CharField(max_length=64)),
            ],
            options={
                "indexes": [
                    models.Index(fields=["subject_id", "seq"], name="audit_entry_subject_1f63b4_idx"),
                    models.Index(fields=["actor", "created_at"], name="audit_entry_actor_i_0461ce_idx"),
                    models.Index(fields=["lab", "created_at"], name="audit_entry_lab_id_1814ea_idx"),
                    models.Index(fields=["programme_id", "seq"], name="audit_entry_program_58b9b2_idx"),
                ],
                "constraints": [models.UniqueConstraint(fields=("lab", "seq"), name="one_entry_per_place")],
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="append_only",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                            hash="1b389f8260e22d0fbf38b4ff1e20214212b176ee",
                            operation="UPDATE OR DELETE",
                            pgid="pgtrigger_append_only_a6b88",
                            table="audit_entry",
                            when="BEFORE",
                        ),
                    )
                ],
            },
        ),
        wall_off("audit"),
        # Row triggers do not stop TRUNCATE.
        migrations.RunSQL("REVOKE UPDATE, DELETE, TRUNCATE ON audit_entry FROM CURRENT_USER", migrations.RunSQL.noop),
    ]
