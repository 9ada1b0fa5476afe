from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("labs", "0003_former_customers"),
        ("orders", "0001_initial"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="programme",
            index=models.Index(
                fields=["lab", "state"],
                include=("id", "order", "number", "standard_name", "product_name", "manufacturer"),
                name="programmes_searched",
            ),
        ),
        migrations.AddIndex(
            model_name="programme",
            index=models.Index(fields=["lab", "completed_at"], name="programmes_by_completion"),
        ),
    ]
