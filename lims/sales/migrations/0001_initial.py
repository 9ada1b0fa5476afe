import uuid

import django.db.models.deletion
import django.db.models.functions.text
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import lims.labs.clock
from lims.labs.row_security import wall_off


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("labs", "0002_security"),
        ("orders", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Product",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("name", models.CharField(max_length=120)),
                ("manufacturer", models.CharField(max_length=120)),
                ("standard_name", models.CharField(max_length=80)),
                ("ratings", models.JSONField()),
                ("designation", models.TextField()),
                ("retired", models.BooleanField(default=False)),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.customer"
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="FormerName",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="orders.programme"
                    ),
                ),
                (
                    "product",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="sales.product"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Quotation",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("version", models.PositiveSmallIntegerField()),
                ("currency", models.CharField(max_length=3)),
                ("conditions", models.TextField(blank=True, max_length=2000)),
                ("lines", models.JSONField()),
                ("accepted_at", models.DateTimeField(null=True)),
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
                    "order",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="quotations", to="orders.order"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Reception",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("is_open", models.BooleanField(default=False)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Registration",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("company", models.CharField(max_length=120)),
                ("name", models.CharField(max_length=120)),
                ("email", models.EmailField(max_length=254, verbose_name="e-mail address")),
                ("sha256", models.CharField(max_length=64, unique=True)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("unproven", "Unproven"),
                            ("waiting", "Waiting"),
                            ("accepted", "Accepted"),
                            ("declined", "Declined"),
                        ],
                        default="unproven",
                        max_length=10,
                    ),
                ),
                ("decided_at", models.DateTimeField(null=True)),
                ("answer", models.TextField(blank=True, max_length=2000)),
                (
                    "customer",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.customer"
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
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="PackingSlip",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("code", models.CharField(max_length=20)),
                ("batteries", models.JSONField()),
                ("received_on", models.DateField(null=True)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "programme",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="slips", to="orders.programme"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("lab", "code"), name="one_slip_per_code")],
            },
        ),
        migrations.CreateModel(
            name="PriceList",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("currency", models.CharField(max_length=3)),
                ("conditions", models.TextField(blank=True, max_length=2000)),
                ("amounts", models.JSONField(default=dict)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("lab",), name="one_price_list_per_lab")],
            },
        ),
        migrations.AddConstraint(
            model_name="product",
            constraint=models.UniqueConstraint(
                models.F("customer"),
                django.db.models.functions.text.Lower("name"),
                django.db.models.functions.text.Lower("manufacturer"),
                models.F("standard_name"),
                name="one_product_per_name",
            ),
        ),
        migrations.AddConstraint(
            model_name="formername",
            constraint=models.UniqueConstraint(fields=("product", "programme"), name="one_former_name_per_programme"),
        ),
        migrations.AddConstraint(
            model_name="quotation",
            constraint=models.UniqueConstraint(fields=("order", "version"), name="one_quotation_per_version"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="quotation",
            trigger=pgtrigger.compiler.Trigger(
                name="frozen_prices",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."order_id" IS DISTINCT FROM (NEW."order_id") OR OLD."version" IS DISTINCT FROM (NEW."version") OR OLD."currency" IS DISTINCT FROM (NEW."currency") OR OLD."conditions" IS DISTINCT FROM (NEW."conditions") OR OLD."lines" IS DISTINCT FROM (NEW."lines"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="ada7f4ef1c2298ff07cbbbe0bce52bc0a2fcbf37",
                    operation="UPDATE",
                    pgid="pgtrigger_frozen_prices_02a18",
                    table="sales_quotation",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="quotation",
            trigger=pgtrigger.compiler.Trigger(
                name="accepted_once",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."accepted_at" IS NOT NULL)',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="f1925634f653a59acbde953219b4fa6b910b3218",
                    operation="UPDATE",
                    pgid="pgtrigger_accepted_once_55f49",
                    table="sales_quotation",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="quotation",
            trigger=pgtrigger.compiler.Trigger(
                name="kept",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="0ce8d4a7464ac3f58d2e177f6de9b7d62d6a4b65",
                    operation="DELETE",
                    pgid="pgtrigger_kept_e337b",
                    table="sales_quotation",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="reception",
            constraint=models.UniqueConstraint(fields=("lab",), name="one_reception_per_lab"),
        ),
        wall_off("sales"),
    ]
