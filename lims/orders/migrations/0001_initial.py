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
    ]

    operations = [
        migrations.CreateModel(
            name="Order",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("number", models.CharField(max_length=20)),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="orders", to="labs.customer"
                    ),
                ),
                ("reference", models.CharField(blank=True, max_length=80)),
                ("note", models.TextField(blank=True, max_length=2000)),
                (
                    "placed_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                (
                    "state",
                    django_fsm.FSMField(
                        choices=[("submitted", "Submitted"), ("accepted", "Accepted"), ("declined", "Declined")],
                        default="submitted",
                        max_length=50,
                        protected=True,
                    ),
                ),
                (
                    "decided_by",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
                ("decided_at", models.DateTimeField(null=True)),
                ("answer", models.TextField(blank=True, max_length=2000)),
                ("deliver_by", models.DateField(null=True)),
            ],
            options={
                "indexes": [models.Index(fields=["lab", "-created_at"], name="orders_orde_lab_id_5f5420_idx")],
                "constraints": [models.UniqueConstraint(fields=("lab", "number"), name="one_order_per_number")],
            },
            bases=(django_fsm.FSMModelMixin, models.Model),
        ),
        migrations.CreateModel(
            name="Programme",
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
                        on_delete=django.db.models.deletion.PROTECT, related_name="programmes", to="orders.order"
                    ),
                ),
                ("number", models.CharField(max_length=24)),
                ("standard_name", models.CharField(max_length=80)),
                ("product_name", models.CharField(max_length=120)),
                ("manufacturer", models.CharField(max_length=120)),
                ("ratings", models.JSONField()),
                ("extras", models.JSONField(default=list)),
                ("settings", models.JSONField(default=dict)),
                (
                    "state",
                    django_fsm.FSMField(
                        choices=[
                            ("ordered", "Ordered"),
                            ("declined", "Declined"),
                            ("open", "Open"),
                            ("closed", "Closed"),
                        ],
                        default="ordered",
                        max_length=50,
                        protected=True,
                    ),
                ),
                ("completed_at", models.DateTimeField(null=True)),
            ],
            options={
                "indexes": [models.Index(fields=["lab", "-created_at"], name="orders_prog_lab_id_f63975_idx")],
                "constraints": [models.UniqueConstraint(fields=("lab", "number"), name="one_programme_per_number")],
                "triggers": [
                    pgtrigger.compiler.Trigger(
                        name="frozen_terms",
                        sql=pgtrigger.compiler.UpsertTriggerSql(
                            condition="WHEN (OLD.state <> 'ordered' AND (OLD.standard_name <> NEW.standard_name OR OLD.product_name <> NEW.product_name OR OLD.manufacturer <> NEW.manufacturer OR OLD.ratings <> NEW.ratings OR OLD.extras <> NEW.extras OR OLD.settings <> NEW.settings))",
                            func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                            hash="95433a40fc41156b5014d1c571b4cb780379a897",
                            operation="UPDATE",
                            pgid="pgtrigger_frozen_terms_bd487",
                            table="orders_programme",
                            when="BEFORE",
                        ),
                    )
                ],
            },
            bases=(django_fsm.FSMModelMixin, models.Model),
        ),
        wall_off("orders"),
    ]
