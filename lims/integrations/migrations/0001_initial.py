import uuid

import django.contrib.postgres.fields
import django.db.models.deletion
from django.db import migrations, models

import lims.labs.clock
from lims.labs.row_security import wall_off


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("labs", "0002_security"),
    ]

    operations = [
        migrations.CreateModel(
            name="Webhook",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("url", models.CharField(max_length=500, verbose_name="address")),
                (
                    "events",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(
                            choices=[
                                ("order.placed", "An order is placed"),
                                ("order.accepted", "An order is accepted"),
                                ("order.declined", "An order is declined"),
                                ("battery.received", "A battery is received"),
                                ("run.approved", "A result is approved"),
                                ("message.sent", "A message is written on an order"),
                                ("interim_results.released", "Interim results are released"),
                                ("interim_results.changed", "Some interim results no longer hold"),
                                ("interim_results.withdrawn", "Interim results are withdrawn"),
                                ("certificate.issued", "A certificate or test report is issued"),
                                ("certificate.superseded", "A certificate or test report is superseded"),
                                ("certificate.withdrawn", "A certificate or test report is withdrawn"),
                                ("alarm.raised", "An alarm is raised"),
                                ("webhook.test", "A test is sent"),
                            ],
                            max_length=40,
                        ),
                        size=None,
                    ),
                ),
                ("encrypted_secret", models.TextField()),
                ("mailed_at", models.DateTimeField(null=True)),
                ("removed_at", models.DateTimeField(null=True)),
                (
                    "customer",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.customer"
                    ),
                ),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "owner",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="KeptAnswer",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("key_sha256", models.CharField(max_length=64)),
                ("status", models.PositiveSmallIntegerField()),
                ("encrypted", models.BinaryField()),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "member",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("member", "key_sha256"), name="one_answer_per_key")],
            },
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                (
                    "event",
                    models.CharField(
                        choices=[
                            ("order.placed", "An order is placed"),
                            ("order.accepted", "An order is accepted"),
                            ("order.declined", "An order is declined"),
                            ("battery.received", "A battery is received"),
                            ("run.approved", "A result is approved"),
                            ("message.sent", "A message is written on an order"),
                            ("interim_results.released", "Interim results are released"),
                            ("interim_results.changed", "Some interim results no longer hold"),
                            ("interim_results.withdrawn", "Interim results are withdrawn"),
                            ("certificate.issued", "A certificate or test report is issued"),
                            ("certificate.superseded", "A certificate or test report is superseded"),
                            ("certificate.withdrawn", "A certificate or test report is withdrawn"),
                            ("alarm.raised", "An alarm is raised"),
                            ("webhook.test", "A test is sent"),
                        ],
                        max_length=40,
                    ),
                ),
                ("about", models.JSONField()),
                (
                    "state",
                    models.CharField(
                        choices=[("pending", "Waiting"), ("delivered", "Delivered"), ("failed", "Failed")],
                        default="pending",
                        max_length=10,
                    ),
                ),
                ("next_attempt_at", models.DateTimeField(null=True)),
                ("attempts", models.PositiveIntegerField(default=0)),
                ("attempted_at", models.DateTimeField(null=True)),
                ("status", models.PositiveSmallIntegerField(null=True)),
                ("failure", models.TextField(blank=True)),
                (
                    "lab",
                    models.ForeignKey(
                        editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
                    ),
                ),
                (
                    "webhook",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to="integrations.webhook",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["webhook", "-created_at"], name="integration_webhook_72859e_idx"),
                    models.Index(
                        condition=models.Q(("state", "pending")),
                        fields=["lab", "next_attempt_at"],
                        name="due_deliveries",
                    ),
                ],
            },
        ),
        wall_off("integrations"),
    ]
