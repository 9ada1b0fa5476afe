"""The programme matrix: batteries across and steps down, like the standard's own table."""

from dataclasses import dataclass

from lims.runs.dossier import Dossier
from lims.runs.models import Run
from lims.samples.models import Battery
from standards.evaluation import Finding, Outcome, worst
from standards.standard import Row


@dataclass(frozen=True)
class Cell:
    """`state` is the run's, or else "due", "waiting", "if_needed", "not_needed", "undone" or "" for no step here."""

    battery_no: int
    battery: Battery | None
    state: str
    run: Run | None = None
    outcome: Outcome | None = None
    figures: tuple[str, ...] = ()


@dataclass(frozen=True)
class Line:
    row: Row
    cells: list[Cell]


def numbers(dossier: Dossier) -> list[int]:
    """The columns. A spare has one only once it is tested."""
    count = dossier.programme.sampling.batteries
    return [no for no in range(1, count + 1) if dossier.position_of(no)]


def lines(dossier: Dossier) -> list[Line]:
    return [Line(row, [_cell(dossier, no, row) for no in numbers(dossier)]) for row in dossier.table]


def outcome_of(findings: list[Finding]) -> Outcome | None:
    outcomes = [finding.outcome for finding in findings if not finding.deviation]
    return worst(outcomes, otherwise="pass" if "pass" in outcomes else "reported") if outcomes else None


def _cell(dossier: Dossier, no: int, row: Row) -> Cell:
    battery, position = dossier.batteries.get(no), dossier.position_of(no)
    due = any((due.battery, due.step) == (no, row.step) for due in dossier.due)
    if not due and (runs := [run for run in dossier.runs_of(no) if run.step == row.step]):
        findings = dossier.findings_of(runs[-1])
        checks = [check for finding in findings for check in finding.checks]
        deciding = [check for check in checks if check.met is False] or [c for c in checks if c.met] or checks
        figures = tuple(f"✕\N{NO-BREAK SPACE}{c.value}" if c.met is False else c.value for c in deciding[-2:])
        return Cell(no, battery, runs[-1].state, runs[-1], outcome_of(findings), figures)
    if position is None or not row.applies_to(position):
        state = ""
    elif due:
        state = "due"
    elif (no, row.step) in dossier.evaluation.skipped:
        state = "not_needed"
    elif dossier.stop or not dossier.programme.is_open or (battery and battery.state in ("finished", "replaced")):
        state = "undone" if dossier.runs else "waiting"
    else:
        state = "waiting" if position in row.always else "if_needed"
    return Cell(no, battery, state)
