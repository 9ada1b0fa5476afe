from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("labs", "0003_former_customers"),
        ("runs", "0002_quicker_lists"),
        ("stations", "0002_history"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="job",
            index=models.Index(fields=["lab", "run"], include=("id", "channel"), name="jobs_by_run"),
        ),
    ]
