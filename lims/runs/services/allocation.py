"""Giving batteries their numbers in the standard's table."""

from collections.abc import Mapping

from lims.audit import log
from lims.labs import clock
from lims.labs.models import Membership
from lims.labs.roles import Right
from lims.labs.tenancy import locked, service
from lims.orders.models import Programme
from lims.orders.services import open_programme
from lims.runs.dossier import Dossier
from lims.runs.services.standing import settle
from lims.samples.models import Allocation, Battery
from lims.samples.services import Arrival, redescribe
from standards.errors import Refusal


@service
def allocate(*, programme: Programme, batteries: Mapping[int, Battery], by: Membership) -> None:
    """Fill every position at once. One whose battery has not been tested can be filled anew."""
    by.require(Right.TEST)
    dossier = Dossier(open_programme(programme))
    count = programme.sampling.batteries
    if sorted(batteries) != list(range(1, count + 1)):
        raise Refusal(f"{programme.standard_name} needs a battery for each of the numbers 1 to {count}.")
    if len({battery.pk for battery in batteries.values()}) < count:
        raise Refusal("One battery is given two numbers. Choose a different one for each.")
    before = {no: battery.code for no, battery in dossier.batteries.items()}
    changed = {no: battery for no, battery in batteries.items() if before.get(no) != battery.code}
    for no in changed.keys() & before.keys():
        _release(dossier, no)
    for no, battery in changed.items():
        _take(dossier.programme, no, locked(battery))
    for finding in settle(dossier.programme).evaluation.findings:
        if finding.outcome == "invalid" and finding.battery is None:
            raise Refusal(finding.message)
    if changed:
        after = {no: battery.code for no, battery in batteries.items()}
        log.record(
            by, "batteries.allocated", programme, programme_id=programme.pk, before=_named(before), after=_named(after)
        )


def _named(codes: Mapping[int, str]) -> dict[str, str]:
    return {f"battery {no}": code for no, code in codes.items()}


def _release(dossier: Dossier, no: int) -> None:
    battery = dossier.batteries[no]
    if dossier.runs_of(no) or any(swap.battery_no == no for swap in dossier.replacements):
        raise Refusal(f"Battery {no} ({battery.code}) has been tested, so it keeps its number.")
    battery.allocation.delete()
    battery.accept()
    battery.save()


def _take(programme: Programme, no: int, battery: Battery) -> None:
    if battery.programme_id != programme.pk:
        raise Refusal(f"Battery {battery.code} belongs to another programme.")
    if battery.state != Battery.State.ACCEPTED:
        raise Refusal(
            f"Battery {battery.code} is {Battery.State(battery.state).label.lower()}, and cannot be number {no}."
        )
    if too_old := battery.too_old(clock.today()):
        raise Refusal(too_old)
    if no <= programme.sampling.tested:
        battery.allocate()
    else:
        battery.keep_as_spare()
    battery.save()
    Allocation.objects.create(programme=programme, battery=battery, no=no)


@service
def correct_battery(*, battery: Battery, arrival: Arrival, reason: str, by: Membership) -> Battery:
    """Correct what was entered at intake. The lot and the date bear on the verdict, which follows them."""
    battery = redescribe(battery=battery, arrival=arrival, reason=reason, by=by)
    settle(locked(battery.programme))
    return locked(battery)
