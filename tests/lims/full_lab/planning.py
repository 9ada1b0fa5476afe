from datetime import time

from lims.planning import plans, services
from lims.planning.models import Reminder
from tests.lims.full_lab import SECRET


def fill(lab, rows):
    week = {"working_days": range(6), "opens": time(7), "closes": time(15), "closed_days": []}
    services.set_hours(**week, report_days=2, life_test_weeks=8, by=lab.admin)
    bath = services.save_resource(name=SECRET, kind="bath", places=6, instrument=lab.instrument, by=lab.technician)
    plans.current()
    Reminder.objects.create(key="key")
    return {"resources": bath}
