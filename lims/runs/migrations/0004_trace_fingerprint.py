from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("runs", "0003_lapses")]

    operations = [
        migrations.AddField(model_name="trace", name="fingerprint", field=models.CharField(blank=True, max_length=64)),
        migrations.AddIndex(
            model_name="trace", index=models.Index(fields=["lab", "fingerprint"], name="traces_by_fingerprint")
        ),
    ]
