from lims.competence.services import authorise
from lims.equipment import services as register
from lims.quality.services import custody, impact, nonconformities
from lims.runs.services import agreeing, overriding
from lims.samples.custody import add_place, record_conditions
from tests.lims.full_lab import SECRET


def fill(lab, rows):
    manager, technician, instrument = lab.quality_manager, lab.technician, rows["instruments"]
    calibration = lab.calibrate(instrument, number=SECRET)
    impact.record_check(instrument=instrument, found_out_of_tolerance=False, note=SECRET, by=technician)
    impact.take_out_of_service(instrument=instrument, reason=SECRET, by=technician)
    agreeing.agree_rule(order=lab.ordered().order, kind="guard_band", note=SECRET, by=lab.customer)
    place = add_place(name=SECRET, by=technician)
    custody.move_batteries(batteries=[rows["batteries"]], place=place, note=SECRET, by=technician)
    record_conditions(place=place, temperature_c=21, by=technician)
    programme = lab.accepted(name=SECRET)
    return {
        "authorisations": authorise(members=[technician], basis=SECRET, by=manager)[0],
        "calibrations": calibration,
        "nonconformities": nonconformities.open_nonconformity(
            kind="complaint", title=SECRET, description=SECRET, programmes=[programme], by=technician
        ),
        "overrides": overriding.grant_override(programme=programme, instrument=instrument, reason=SECRET, by=manager),
        "places": place,
        "uncertainty-components": register.add_component(source=SECRET, quantity="mass", absolute=1, by=manager),
    }
