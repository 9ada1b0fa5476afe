import django.contrib.postgres.fields
from django.db import migrations, models

import lims.labs.clock


class Migration(migrations.Migration):
    dependencies = [("stations", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="identity", name="answered_at", field=models.DateTimeField(default=lims.labs.clock.now)
        ),
        migrations.AddField(model_name="prompt", name="entry", field=models.PositiveBigIntegerField(null=True)),
        migrations.AddField(
            model_name="station",
            name="former_tokens_sha256",
            field=django.contrib.postgres.fields.ArrayField(base_field=models.CharField(max_length=64), default=list),
        ),
    ]
