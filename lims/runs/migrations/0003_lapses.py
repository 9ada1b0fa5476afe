import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("runs", "0002_quicker_lists"),
    ]

    operations = [
        pgtrigger.migrations.RemoveTrigger(
            model_name="stop",
            name="append_only",
        ),
        migrations.AddField(
            model_name="deviation",
            name="lapsed_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="stop",
            name="lapsed_at",
            field=models.DateTimeField(null=True),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="stop",
            trigger=pgtrigger.compiler.Trigger(
                name="kept",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot delete rows from % table', TG_TABLE_NAME;",
                    hash="75bed3debac6f2ed3028a0213732ae9979f25e79",
                    operation="DELETE",
                    pgid="pgtrigger_kept_c7523",
                    table="runs_stop",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="stop",
            trigger=pgtrigger.compiler.Trigger(
                name="fixed_evidence",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."programme_id" IS DISTINCT FROM (NEW."programme_id") OR OLD."verdict" IS DISTINCT FROM (NEW."verdict") OR OLD."reason" IS DISTINCT FROM (NEW."reason") OR OLD."decided_by_id" IS DISTINCT FROM (NEW."decided_by_id"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="0153c8a2ba4c69d81edb410c64d526964b8085d3",
                    operation="UPDATE",
                    pgid="pgtrigger_fixed_evidence_5785b",
                    table="runs_stop",
                    when="BEFORE",
                ),
            ),
        ),
    ]
