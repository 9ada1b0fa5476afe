from django.db import migrations

# Row-level security shows one lab's rows at a time.
HAND_OVER = """
DO $$ DECLARE lab uuid; BEGIN
    FOR lab IN SELECT id FROM labs_lab LOOP
        PERFORM set_config('plumbline.lab', lab::text, true);
        UPDATE runs_trace SET fingerprint = upload.fingerprint
        FROM uploads_upload AS upload WHERE upload.trace_id = runs_trace.id;
    END LOOP;
    PERFORM set_config('plumbline.lab', '', true);
END $$
"""


class Migration(migrations.Migration):
    dependencies = [("runs", "0004_trace_fingerprint"), ("uploads", "0001_initial")]

    operations = [
        migrations.RunSQL([HAND_OVER], migrations.RunSQL.noop),
        migrations.RemoveIndex(model_name="upload", name="uploads_upl_lab_id_f48220_idx"),
        migrations.RemoveField(model_name="upload", name="fingerprint"),
    ]
