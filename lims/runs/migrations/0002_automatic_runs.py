import django_fsm
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("runs", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="run",
            name="automatic",
            field=models.BooleanField(default=False),
        ),
        migrations.AlterField(
            model_name="run",
            name="state",
            field=django_fsm.FSMField(
                choices=[
                    ("planned", "Planned"),
                    ("queued", "Queued"),
                    ("running", "Running"),
                    ("interrupted", "Interrupted"),
                    ("recorded", "Awaiting approval"),
                    ("approved", "Approved"),
                    ("voided", "Voided"),
                ],
                default="planned",
                max_length=50,
                protected=True,
            ),
        ),
    ]
