from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("labs", "0003_former_customers"),
        ("orders", "0002_quicker_lists"),
        ("samples", "0001_initial"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="battery",
            index=models.Index(
                fields=["lab", "code"], include=("id", "serial", "lot", "programme"), name="batteries_searched"
            ),
        ),
        migrations.AddIndex(
            model_name="lot",
            index=models.Index(fields=["lab"], include=("id", "code"), name="lots_searched"),
        ),
        migrations.AddIndex(
            model_name="move",
            index=models.Index(
                fields=["lab", "battery", "-ordinal"], include=("id", "place", "note"), name="moves_searched"
            ),
        ),
    ]
