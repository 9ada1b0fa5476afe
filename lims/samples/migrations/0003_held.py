from django.db import migrations, models

COUNT = """
DO $$ DECLARE lab uuid; BEGIN
    FOR lab IN SELECT id FROM labs_lab LOOP
        PERFORM set_config('plumbline.lab', lab::text, true);
        UPDATE samples_place SET held = counted.held FROM (
            SELECT place_id, count(*) AS held FROM (
                SELECT DISTINCT ON (battery_id) place_id FROM samples_move ORDER BY battery_id, ordinal DESC
            ) AS last GROUP BY place_id
        ) AS counted WHERE id = place_id;
    END LOOP;
    PERFORM set_config('plumbline.lab', '', true);
END $$
"""


class Migration(migrations.Migration):
    dependencies = [("samples", "0002_quicker_lists")]

    operations = [
        migrations.AddField(model_name="place", name="held", field=models.PositiveIntegerField(default=0)),
        migrations.RunSQL([COUNT], migrations.RunSQL.noop),
    ]
