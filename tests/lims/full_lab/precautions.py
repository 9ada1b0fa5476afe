from lims.samples.models import Acknowledgement


def fill(lab, rows):
    Acknowledgement.objects.create(battery=rows["batteries"], run_ordinal=1, step="1", given_by=lab.technician)
    return {}
