from lims.audit import log
from lims.equipment.models import Instrument
from lims.labs.models import Membership
from lims.labs.roles import Right
from lims.labs.tenancy import service
from lims.labs.texts import validate
from standards.errors import Refusal


@service
def register_instrument(*, code: str, name: str, serial: str = "", by: Membership) -> Instrument:
    by.require(Right.KEEP_EQUIPMENT)
    instrument = Instrument(code=code.strip(), name=name.strip(), serial=serial.strip())
    validate(instrument, "code", "name", "serial")
    if Instrument.objects.filter(code__iexact=instrument.code).exists():
        raise Refusal(f"The inventory number {instrument.code} is taken.", field="code")
    instrument.save()
    log.record(by, "instrument.registered", instrument, after={"name": instrument.name, "serial": instrument.serial})
    return instrument
