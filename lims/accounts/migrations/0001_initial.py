from django.db import migrations


class Migration(migrations.Migration):
    """The table of Django's database cache."""

    operations = [
        migrations.RunSQL(
            [
                "CREATE TABLE accounts_attempts (cache_key varchar(255) PRIMARY KEY, value text NOT NULL, expires timestamptz NOT NULL)",
                "CREATE INDEX ON accounts_attempts (expires)",
            ],
            "DROP TABLE accounts_attempts",
        )
    ]
