import uuid

import django.db.models.deletion
import django_fsm
import pgtrigger.compiler
from django.db import migrations, models

import lims.certificates.models
import lims.labs.clock
from lims.labs.row_security import wall_off


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("labs", "0001_initial"),
        ("orders", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="SigningKey",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("private_key", models.TextField()),
                ("certificate", models.TextField()),
                ("issuers", models.TextField(blank=True)),
                ("fingerprint", models.CharField(max_length=64)),
            ],
            options={
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="append_only",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                            hash="d1c539765913edb612cd7c419b5f709caaccbdac",
                            operation="UPDATE OR DELETE",
                            pgid="pgtrigger_append_only_3c591",
                            table="certificates_signingkey",
                            when="BEFORE",
                        ),
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Certificate",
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
                        on_delete=django.db.models.deletion.PROTECT, related_name="certificates", to="orders.programme"
                    ),
                ),
                ("number", models.CharField(max_length=20)),
                ("code", models.CharField(default=lims.certificates.models.new_code, max_length=40)),
                ("verdict", models.CharField(max_length=10)),
                ("snapshot", models.JSONField()),
                (
                    "conditional",
                    models.GeneratedField(
                        db_persist=True,
                        expression=models.Q(("snapshot__content__conditional", True)),  # type: ignore[arg-type]
                        output_field=models.BooleanField(null=True),
                    ),
                ),
                (
                    "simulated",
                    models.GeneratedField(
                        db_persist=True,
                        expression=models.Q(("snapshot__content__simulated", True)),  # type: ignore[arg-type]
                        output_field=models.BooleanField(null=True),
                    ),
                ),
                (
                    "state",
                    django_fsm.FSMField(
                        choices=[
                            ("draft", "Draft"),
                            ("reviewed", "Being issued"),
                            ("issued", "Current"),
                            ("superseded", "Superseded"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="draft",
                        max_length=50,
                        protected=True,
                    ),
                ),
                (
                    "key",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="certificates.signingkey"
                    ),
                ),
                (
                    "signed_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "amends",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="amendments",
                        to="certificates.certificate",
                    ),
                ),
                (
                    "pdf",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.storedfile"
                    ),
                ),
                ("issued_at", models.DateTimeField(null=True)),
                ("failure", models.TextField(blank=True)),
                ("ended_at", models.DateTimeField(null=True)),
                (
                    "withdrawn_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("withdrawal_reason", models.TextField(blank=True)),
            ],
            options={
                "indexes": [models.Index(fields=["lab", "-created_at"], name="certificate_lab_id_f43c6c_idx")],
                "constraints": [
                    models.UniqueConstraint(fields=("lab", "number"), name="one_certificate_per_number"),
                    models.UniqueConstraint(fields=("lab", "code"), name="one_certificate_per_code"),
                    models.UniqueConstraint(
                        condition=models.Q(("state__in", ["reviewed", "issued"])),
                        fields=("programme", "state"),
                        name="one_current_certificate",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("issued_at", None), ("pdf", None), ("state__in", ["reviewed", "withdrawn"])),
                            models.Q(
                                ("issued_at__isnull", False),
                                ("pdf__isnull", False),
                                ("state__in", ["issued", "superseded", "withdrawn"]),
                            ),
                            _connector="OR",
                        ),
                        name="issued_with_its_pdf",
                    ),
                ],
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="kept",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                            hash="c45caf38e150cff61dcc4a17c10769db18f7397b",
                            operation="DELETE",
                            pgid="pgtrigger_kept_936cd",
                            table="certificates_certificate",
                            when="BEFORE",
                        ),
                    ),
                    pgtrigger.compiler.Trigger(
                        name="fixed_when_signed",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            condition='WHEN (OLD."programme_id" IS DISTINCT FROM (NEW."programme_id") OR OLD."number" IS DISTINCT FROM (NEW."number") OR OLD."code" IS DISTINCT FROM (NEW."code") OR OLD."verdict" IS DISTINCT FROM (NEW."verdict") OR OLD."snapshot" IS DISTINCT FROM (NEW."snapshot") OR OLD."key_id" IS DISTINCT FROM (NEW."key_id") OR OLD."signed_by_id" IS DISTINCT FROM (NEW."signed_by_id") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at") OR OLD."amends_id" IS DISTINCT FROM (NEW."amends_id"))',
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                            hash="4894656785852134364fa63a31c1c89e3ba24367",
                            operation="UPDATE",
                            pgid="pgtrigger_fixed_when_signed_b5059",
                            table="certificates_certificate",
                            when="BEFORE",
                        ),
                    ),
                    pgtrigger.compiler.Trigger(
                        name="fixed_when_issued",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            condition="WHEN ((OLD.pdf_id IS NOT NULL AND (OLD.pdf_id, OLD.issued_at) IS DISTINCT FROM (NEW.pdf_id, NEW.issued_at)) OR (OLD.state = 'issued' AND NEW.state NOT IN ('superseded', 'withdrawn')) OR OLD.state IN ('superseded', 'withdrawn'))",
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                            hash="0994408096224cff6eaa8107bc3aab6af95b7c3a",
                            operation="UPDATE",
                            pgid="pgtrigger_fixed_when_issued_be584",
                            table="certificates_certificate",
                            when="BEFORE",
                        ),
                    ),
                ],
            },
            bases=(django_fsm.FSMModelMixin, models.Model),
        ),
        migrations.CreateModel(
            name="Reopening",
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
                    "certificate",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reopenings",
                        to="certificates.certificate",
                    ),
                ),
                ("reason", models.TextField()),
                (
                    "decided_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            options={
                "ordering": ["created_at", "id"],
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="append_only",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                            hash="5e5a0e71cca0f24a028ac2605b3ff7c23bae614c",
                            operation="UPDATE OR DELETE",
                            pgid="pgtrigger_append_only_48e68",
                            table="certificates_reopening",
                            when="BEFORE",
                        ),
                    )
                ],
            },
        ),
        wall_off("certificates"),
    ]
