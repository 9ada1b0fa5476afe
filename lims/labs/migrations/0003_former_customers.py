from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("labs", "0002_security")]

    operations = [
        migrations.RemoveConstraint(model_name="membership", name="customers_have_no_other_role"),
        migrations.AddConstraint(
            model_name="membership",
            constraint=models.CheckConstraint(
                condition=models.Q(customer__isnull=False, roles__contained_by=["customer"])
                | (models.Q(customer__isnull=True) & ~models.Q(roles__contains=["customer"])),
                name="customers_have_no_other_role",
            ),
        ),
    ]
