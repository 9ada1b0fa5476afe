import uuid

import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import lims.labs.clock
from lims.labs.row_security import wall_off


class Migration(migrations.Migration):
    dependencies = [
        ("labs", "0001_initial"),
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Alarm",
            fields=[
                ("id", models.UUIDField(default=uuid.uuid4, editable=False, primary_key=True, serialize=False)),
                ("created_at", models.DateTimeField(default=lims.labs.clock.now, editable=False)),
                ("message", models.TextField()),
                ("mailed_at", models.DateTimeField(null=True)),
                ("cleared_at", models.DateTimeField(null=True)),
                ("acknowledged_at", models.DateTimeField(null=True)),
            ],
        ),
        migrations.AddField(
            model_name="job",
            name="reading_at",
            field=models.DateTimeField(null=True),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="job",
            trigger=pgtrigger.compiler.Trigger(
                name="announced",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="PERFORM pg_notify('plumbline_live', NEW.lab_id::text); RETURN NULL;",
                    hash="d947152d9163ed27dfb0d2893303288c0bca9dc0",
                    operation="INSERT OR UPDATE",
                    pgid="pgtrigger_announced_f24ce",
                    table="stations_job",
                    when="AFTER",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="prompt",
            trigger=pgtrigger.compiler.Trigger(
                name="announced",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="PERFORM pg_notify('plumbline_live', NEW.lab_id::text); RETURN NULL;",
                    hash="946d507739c3e97110348164135998dd68a5db04",
                    operation="INSERT OR UPDATE",
                    pgid="pgtrigger_announced_a59cb",
                    table="stations_prompt",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddField(
            model_name="alarm",
            name="acknowledged_by",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.membership"
            ),
        ),
        migrations.AddField(
            model_name="alarm",
            name="job",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="alarms", to="stations.job"
            ),
        ),
        migrations.AddField(
            model_name="alarm",
            name="lab",
            field=models.ForeignKey(
                editable=False, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="labs.lab"
            ),
        ),
        migrations.AddField(
            model_name="alarm",
            name="station",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="stations.station"
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="alarm",
            trigger=pgtrigger.compiler.Trigger(
                name="announced",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="PERFORM pg_notify('plumbline_live', NEW.lab_id::text); RETURN NULL;",
                    hash="82527f78902ad210b057f1efe15c005f8ed6dabc",
                    operation="INSERT OR UPDATE",
                    pgid="pgtrigger_announced_8c0bc",
                    table="stations_alarm",
                    when="AFTER",
                ),
            ),
        ),
        wall_off("stations"),
    ]
