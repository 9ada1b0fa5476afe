from lims.labs import clock
from lims.planning.models import Calendar, Plan, Reminder, Resource
from tests.lims.full_lab import SECRET


def fill(lab, rows):
    Calendar.objects.create()
    Plan.objects.create(made_at=clock.now(), seq=0, outlook="{}", layout="{}")
    Reminder.objects.create(key="key")
    return {"resources": Resource.objects.create(name=SECRET, kind="bath", places=6)}
