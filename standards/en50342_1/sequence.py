"""What may start next (5.4), by when, and which steps started too late."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

from standards.en50342_1.history import Attempt, History
from standards.en50342_1.table import INITIAL_SERIES, POSITIONS
from standards.evaluation import Due, Finding, Window
from standards.figures import duration, listed
from standards.programme import Sample
from standards.sampling import Sampling


def gate(tested: Sequence[History], capacities: Finding) -> str | None:
    """Why no step after the initial series may start, or None if they may."""
    failed = [h.no for h in tested if any(attempt.row.step in INITIAL_SERIES for attempt in h.failures)]
    if failed:
        return f"{_batteries(failed)} failed the initial series, so 5.4 allows no further tests."
    if capacities.outcome == "fail":
        return "The capacities do not meet 6.1.4, so 5.4 allows no further tests."
    if len(tested) < len(POSITIONS):
        return "By 5.4 it waits until all six batteries have passed the initial series."
    if busy := [history.no for history in tested if not history.initial_series_done]:
        return f"By 5.4 it waits for the initial series of {_batteries(busy).lower()}."
    return None


def held(history: History, closed_gate: str | None) -> str | None:
    """Why the battery has no step due, or None if it has one."""
    if history.position is None:
        return "It is the spare, and has replaced no battery."
    if history.replaced:
        return "It has been replaced."
    if history.failures:
        return f"It failed step {history.failures[0].row.step}."
    if history.jumped:
        return f"It missed step {history.jumped[1]}, which can no longer be made up."
    if not history.needed:
        return "It has finished its sequence."
    return None if history.needed[0].step in INITIAL_SERIES else closed_gate


def due(history: History, sample: Sample, sampling: Sampling, tested: Sequence[History]) -> Due:
    step = history.needed[0].step
    age = [] if sample.first_test_on else [sampling.window(sample)]
    return Due(history.no, step, (*age, *_windows(history, step, history.attempts, tested)))


def late_starts(history: History, tested: Sequence[History]) -> Iterator[Finding]:
    for index, attempt in enumerate(history.attempts):
        started = attempt.result.started_at
        if started is None:
            continue
        for window in _windows(history, attempt.row.step, history.attempts[:index], tested):
            closes = window.closes
            if started > closes if isinstance(closes, datetime) else started.date() > closes:
                yield Finding(
                    "tests",
                    window.clause,
                    "Late start",
                    "reported",
                    f"Step {attempt.row.step} of battery {history.no} started late. {window.reason}",
                    battery=history.no,
                    step=attempt.row.step,
                    ref=attempt.result.ref,
                    counts=not history.replaced,
                    deviation=True,
                )


def _windows(history: History, step: str, before: Sequence[Attempt], tested: Sequence[History]) -> Iterator[Window]:
    if not before:
        return
    if step not in INITIAL_SERIES and before[-1].row.step in INITIAL_SERIES and (ended := _initial_end(tested)):
        yield Window(ended + timedelta(days=7), "5.4", "It must start within a week of the end of the initial series.")
    method, finished = history.method(step), before[-1].result.finished_at
    if method.start_within and finished:
        reason = f"The rest after step {before[-1].row.step} may last {duration(method.start_within)} at most."
        yield Window(finished + method.start_within, method.procedure[0].clause, reason)


def _initial_end(tested: Sequence[History]) -> date | None:
    ends = [attempt.result.finished_at for history in tested for attempt in history.of(*INITIAL_SERIES)]
    return max(end for end in ends if end).date() if ends and all(ends) else None


def _batteries(numbers: list[int]) -> str:
    return f"{'Battery' if len(numbers) == 1 else 'Batteries'} {listed([str(no) for no in numbers])}"
