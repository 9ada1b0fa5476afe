"""All that is on record about one programme, and what its standard makes of it."""

from dataclasses import replace
from datetime import datetime, time
from functools import cached_property
from typing import Any

from lims.labs import clock
from lims.labs.tenancy import current_lab
from lims.orders.models import Programme
from lims.runs.models import MarkingCheck, Replacement, Run, Stop
from lims.samples.models import Battery
from standards import document
from standards import programme as rules
from standards.errors import Refusal
from standards.evaluation import Due, Evaluation, Finding, Window
from standards.fields import read_fields
from standards.method import Method
from standards.standard import Row


class Dossier:
    """Read once, in a fixed number of queries. Make a new one after a write.

    Results count from when they are recorded, since the next step's time window cannot wait for an approval.
    """

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        self.standard = programme.standard

    @cached_property
    def batteries(self) -> dict[int, Battery]:
        """By their number in the standard's table."""
        allocated = self.programme.batteries.filter(allocation__isnull=False).select_related("lot", "allocation")
        return {battery.allocation.no: battery for battery in allocated.order_by("allocation__no")}

    def number_of(self, battery: Battery) -> int | None:
        return next((no for no, held in self.batteries.items() if held.pk == battery.pk), None)

    @cached_property
    def all_runs(self) -> list[Run]:
        """Voided ones included, each battery's in their order."""
        return list(self.programme.runs.prefetch_related("results").order_by("battery_no", "ordinal"))

    @cached_property
    def runs(self) -> list[Run]:
        return [run for run in self.all_runs if run.state != Run.State.VOIDED]

    def runs_of(self, no: int) -> list[Run]:
        return [run for run in self.runs if run.battery_no == no]

    @cached_property
    def marking(self) -> MarkingCheck | None:
        return self.programme.marking_checks.order_by("-version").first()

    @cached_property
    def replacements(self) -> list[Replacement]:
        """Proposed and approved ones."""
        standing = self.programme.replacements.exclude(state=Replacement.State.REJECTED)
        return list(standing.select_related("deviation__run").order_by("created_at"))

    @cached_property
    def record(self) -> rules.Programme:
        """The programme as `plumbline evaluate` would be given it. Each result's `ref` is its run's id."""
        product = self.programme.product
        marking_fields = self.standard.marking_fields(product)
        return rules.Programme(
            product,
            samples=tuple(self._sample(no, battery) for no, battery in self.batteries.items()),
            results=tuple(_result(run) for run in self.runs if run.has_result),
            replacements=tuple(as_rule(r) for r in self.replacements if r.state == Replacement.State.APPROVED),
            marking=read_fields(marking_fields, self.marking.values, "marking") if self.marking else None,
            ordered=tuple(self.programme.extras),
            settings=read_fields(self.standard.setting_fields, self.programme.settings, "settings"),
        )

    def as_document(self) -> dict[str, Any]:
        """What `plumbline evaluate` takes. The database holds values as text, which their methods turn into numbers."""
        results = tuple(
            replace(result, values=self.method(result.battery, result.step).read(result.values, "results"))
            for result in self.record.results
        )
        return document.write(self.standard, replace(self.record, results=results))

    @cached_property
    def evaluation(self) -> Evaluation:
        return self.standard.evaluate(self.record)

    @cached_property
    def table(self) -> tuple[Row, ...]:
        return self.standard.table(self.record)

    def method(self, no: int, step: str) -> Method:
        return self.standard.method(self.record, no, step)

    def method_of(self, run: Run) -> Method:
        """A voided run may have lost what its method rested on. Then only its own procedure is left of that."""
        try:
            return self.method(run.battery_no, run.step)
        except Refusal:
            if run.state != Run.State.VOIDED:
                raise
            return Method(run.clause, run.title, run.steps)

    def findings_of(self, run: Run) -> list[Finding]:
        return [finding for finding in self.evaluation.findings if finding.ref == str(run.pk)]

    def is_replaced(self, no: int) -> bool:
        return any(swap.battery == no for swap in self.record.replacements)

    def position_of(self, no: int) -> int | None:
        """None for a spare that has replaced nothing."""
        taken = next((swap.battery for swap in self.record.replacements if swap.by == no), None)
        return taken or (no if no <= self.programme.sampling.tested else None)

    @cached_property
    def stop(self) -> Stop | None:
        stops = self.programme.stops.order_by("-created_at")
        return next((stop for stop in stops if stop.verdict == self.evaluation.verdict), None)

    @cached_property
    def due(self) -> list[Due]:
        """The steps that may be started now."""
        if not self.programme.is_open or self.stop:
            return []
        busy = {run.battery_no for run in self.runs if run.under_way}
        return [due for due in self.evaluation.due if due.battery not in busy]

    @cached_property
    def planned(self) -> set[tuple[int, str]]:
        """Each (battery, step) that is sure to be needed. A repeat joins them when it falls due."""
        positions = {no: self.position_of(no) for no in self.batteries if not self.is_replaced(no)}
        steps = {(no, row.step) for no, at in positions.items() for row in self.table if at in row.always}
        begun = {(run.battery_no, run.step) for run in self.runs if run.battery_no in positions}
        return steps | begun | {(due.battery, due.step) for due in self.evaluation.due}

    @cached_property
    def outstanding(self) -> list[str]:
        """All that keeps a certificate or test report from being issued."""
        open_runs = [run for run in self.runs if run.under_way]
        unapproved = [run for run in self.runs if run.state == Run.State.RECORDED]
        items = [f"{run} is under way." for run in open_runs]
        if unapproved:
            items.append(f"{len(unapproved)} {'result awaits' if len(unapproved) == 1 else 'results await'} approval.")
        if self.marking and not self.marking.approved_by_id:
            items.append("The marking check awaits approval.")
        if any(replacement.state == Replacement.State.PROPOSED for replacement in self.replacements):
            items.append("A replacement awaits a decision.")
        if self.evaluation.sections["sampling"] == "open":
            items.append("Batteries are still to be allocated.")
        if self.evaluation.sections.get("marking") and not self.marking:
            items.append("The marking has not been checked.")
        if needed := sum(not due.optional for due in self.due):
            items.append(f"{needed} {'step is' if needed == 1 else 'steps are'} due.")
        elif not items and self.evaluation.verdict == "open":
            items += [finding.message for finding in self.evaluation.findings if finding.outcome == "open"]
            items.append("The verdict is still open.")
        return items

    @property
    def simulated(self) -> bool:
        return any(result.simulated for run in self.runs for result in run.results.all())

    def _sample(self, no: int, battery: Battery) -> rules.Sample:
        runs = self.runs_of(no)
        return rules.Sample(
            no, battery.lot.code, battery.dated_on, clock.local(runs[0].started_at).date() if runs else None
        )


def as_rule(replacement: Replacement) -> rules.Replacement:
    step = replacement.deviation.run.step if replacement.deviation else None
    return rules.Replacement(replacement.battery_no, replacement.by_no, replacement.reason, step)


def closing_time(window: Window) -> datetime:
    """A window of calendar days closes at the end of its last day, in the lab's zone."""
    if isinstance(window.closes, datetime):
        return window.closes
    return datetime.combine(window.closes, time.max, current_lab().zone)


def _result(run: Run) -> rules.Result:
    assert run.result and run.finished_at
    started, finished = clock.local(run.started_at), clock.local(run.finished_at)
    return rules.Result(run.battery_no, run.step, run.result.values, started, finished, str(run.pk))
