from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("labs", "0003_former_customers"),
        ("runs", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="standing",
            name="awaiting",
            field=models.JSONField(default=dict),
        ),
        migrations.AddIndex(
            model_name="result",
            index=models.Index(
                condition=models.Q(("simulated", True)), fields=["lab", "run"], name="simulated_results"
            ),
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(fields=["lab", "started_at"], name="runs_by_start"),
        ),
        migrations.AddIndex(
            model_name="run",
            index=models.Index(
                fields=["lab", "finished_at"], include=("id", "title", "battery", "programme"), name="runs_by_end"
            ),
        ),
    ]
