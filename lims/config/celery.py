import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lims.config.settings")
app = Celery("plumbline")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# Threads other than the one that imported this must find the same app.
app.set_default()
