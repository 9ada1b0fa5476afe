"""A worker with Plumbline's settings, and one task that lasts until it is let go."""

from pathlib import Path

from celery import Celery

from tests.commands import until

app = Celery(fixups=set(), set_as_current=False)
app.config_from_object("lims.config.settings", namespace="CELERY")


@app.task(name="linger")
def linger(mark):
    Path(mark).touch()
    until(lambda: not Path(mark).exists())
