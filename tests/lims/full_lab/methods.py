from lims.methods import services
from tests.lims.full_lab import SECRET


def fill(lab, rows):
    return {"own-standards": services.start_standard(name=SECRET, by=lab.quality_manager)}
