from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("integrations", "0001_initial"),
        ("labs", "0003_former_customers"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="delivery",
            index=models.Index(fields=["lab", "webhook", "state"], name="deliveries_by_state"),
        ),
    ]
