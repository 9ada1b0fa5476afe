from tests.lims.full_lab import SECRET
from tests.lims.sales.records import sales_records


def fill(lab, rows):
    records = sales_records(lab, SECRET)
    return {**records, "slips": records["packing-slips"]}
