from lims.stations.models import Alarm
from tests.lims.full_lab import SECRET


def fill(lab, rows):
    return {"alarms": Alarm.objects.create(station=rows["stations"], job=rows["jobs"], message=SECRET)}
