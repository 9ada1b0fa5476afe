"""Recording a run's values, and correcting them."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from django.utils.translation import gettext as _

from lims.audit import log
from lims.competence.models import Activity
from lims.equipment.models import Instrument
from lims.labs import clock
from lims.labs.models import Membership
from lims.labs.roles import Right
from lims.labs.tenancy import locked, service
from lims.labs.texts import required_reason, validate
from lims.labs.versions import require_seen
from lims.orders.services import open_programme
from lims.runs import deviations, gate
from lims.runs.budgets import sealed
from lims.runs.dossier import Dossier
from lims.runs.models import Deviation, InstrumentUse, Result, Run, Trace
from lims.runs.services.standing import settle
from lims.runs.services.starting import moment_after
from standards.errors import Refusal
from standards.method import Method


def lock_run(run: Run) -> Run:
    """Lock the run, and before it its programme, which must be open."""
    programme = open_programme(run.programme)
    run = locked(run)
    run.programme = programme
    return run


def require_running(run: Run) -> None:
    if run.state != Run.State.RUNNING:
        if run.has_result:
            raise Refusal(_("{run} has a result already.").format(run=run))
        raise Refusal(_("{run} is {state}.").format(run=run, state=Run.State(run.state).label.lower()))
    if run.automatic:
        raise Refusal(_("{run} is being run by a lab PC. Stop its job first.").format(run=run))


def measured_values(trace: Trace | None, method: Method) -> dict[str, Any]:
    """What the trace gives of the values that the method asks for."""
    found = trace.analysis["values"] if trace else {}
    return {field.name: found[field.name] for field in method.fields if field.name in found}


@service
def record_result(
    *,
    run: Run,
    values: Mapping[str, Any],
    instruments: Iterable[Instrument] = (),
    finished_at: datetime | None = None,
    note: str = "",
    by: Membership,
) -> Result:
    """Finish a run. `values` are the typed ones: whatever the run's trace gives is taken from there."""
    by.require(Right.TEST)
    run = lock_run(run)
    require_running(run)
    method, trace = Dossier(run.programme).method(run.battery_no, run.step), run.trace
    measured = measured_values(trace, method)
    typed = {name: value for name, value in values.items() if value not in (None, "")}
    if both := [field for field in method.fields if field.name in measured and field.name in typed]:
        raise Refusal(
            _("{both} comes from the trace. To type it instead, set the trace aside.").format(both=both[0].label),
            field=both[0].name,
        )
    for instrument in instruments:
        InstrumentUse.objects.get_or_create(run=run, instrument=instrument)
    used = [use.instrument for use in run.instrument_uses.select_related("instrument")]
    if not used:
        raise Refusal(_("Name the equipment that was used, since the certificate lists it."), field="instruments")
    read = method.read({**typed, **measured}, str(run))
    run.finished_at = moment_after(run.started_at, finished_at or clock.now(), "end", "the start", "finished_at")
    gate.admit_person(run, by, Activity.PERFORM, run.finished_at)
    result = Result(
        run=run,
        version=1,
        values=log.jsonable(read),
        budgets=gate.admit_result(run, method, read),
        typed=sorted(typed),
        trace=trace,
        simulated=bool(trace and trace.simulated) or any(instrument.simulated for instrument in used),
        note=note.strip(),
        recorded_by=by,
    )
    validate(result, "note")
    result.save()
    run.record()
    run.save()
    circumstances = {"finished_at": run.finished_at, "equipment": sorted(instrument.code for instrument in used)}
    circumstances |= sealed(result.budgets)
    log.record(by, "result.recorded", run, after={**result.values, **circumstances}, reason=result.note)
    found = trace.analysis["deviations"] if trace else []
    deviations.note(run, (deviations.Departure(one["kind"], one["clause"], one["message"]) for one in found))
    gate.note_conditions(run, method)
    settle(run.programme)
    return result


@service
def correct_result(
    *, run: Run, values: Mapping[str, Any], reason: str, version: int | None = None, by: Membership
) -> Result:
    """Supersede the run's values, given in full. The old ones stay on record, and approval is needed again.

    Every value is budgeted anew, so the same values are a correction too if their uncertainties have changed.
    """
    by.require(Right.TEST)
    run = lock_run(run)
    old = run.result
    if not run.has_result or old is None:
        raise Refusal(_("{run} has no result to correct.").format(run=run))
    require_seen(version, old.version)
    reason = required_reason(reason, _("Give a reason for the correction."))
    method = Dossier(run.programme).method(run.battery_no, run.step)
    before, after = method.read(old.values, str(run)), method.read(values, str(run))
    changed = {name for name in before.keys() | after.keys() if before.get(name) != after.get(name)}
    gate.admit_person(run, by, Activity.PERFORM)
    budgets = gate.admit_result(run, method, after)
    if not changed and sealed(budgets) == sealed(old.budgets):
        raise Refusal(_("These are the values on record. Change the one that is wrong."))
    result = Result.objects.create(
        run=run,
        version=old.version + 1,
        values=log.jsonable(after),
        budgets=budgets,
        typed=sorted((changed | set(old.typed)) & after.keys()),
        trace=old.trace,
        simulated=old.simulated,
        note=old.note,
        reason=reason,
        recorded_by=by,
    )
    run.record()
    run.save()
    was, now = ({**version.values, **sealed(version.budgets)} for version in (old, result))
    log.record(by, "result.corrected", run, before=was, after=now, reason=reason)
    settle(run.programme, corrected=run)
    return result


@service
def report_deviation(*, run: Run, message: str, by: Membership) -> Deviation:
    """Put on record what went wrong in a run, such as an equipment failure. An approved run needs approving again."""
    by.require(Right.TEST)
    run = lock_run(run)
    deviation = Deviation(run=run, kind="reported", clause=run.clause, message=message.strip(), reported_by=by)
    validate(deviation, "message")
    deviation.save()
    deviations.review_again(run)
    log.record(by, "deviation.reported", run, after={"deviation": deviation.message})
    settle(run.programme)
    return deviation
