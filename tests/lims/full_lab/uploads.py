from tests.lims.full_lab import SECRET
from tests.lims.uploads.sending import capacity_check, uploaded_twice


def fill(lab, rows):
    return uploaded_twice(lab, capacity_check(lab, programme=rows["programmes"], no=6), SECRET)
