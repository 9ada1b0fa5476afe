"""The values that a walk through a recording has read and worked out."""

from collections.abc import Callable
from decimal import Decimal
from typing import TypeAlias

from instruments.conformity.report import Report, named
from standards.formula import Formula, Tally, significant, tallied
from standards.procedure import Reading, Repeat, Step

Reader: TypeAlias = Callable[[Reading], float | None]


class Results:
    def __init__(self, report: Report, summarised: set[str]) -> None:
        self.values: dict[str, Decimal | list[Decimal]] = {}
        self.latest: dict[str, Decimal] = {}
        self.tallies: dict[str, Tally] = {}
        self._report, self._summarised = report, summarised
        self._broken: set[str] = set()

    def draft(self) -> "Results":
        """A copy to decide on. What is read into it is neither kept nor reported."""
        other = Results(Report(), self._summarised)
        other.latest, other.tallies, other._broken = dict(self.latest), dict(self.tallies), set(self._broken)
        return other

    def work_out(self, formula: Formula) -> Decimal | None:
        return formula.value(self.latest, self.tallies)

    def read(self, step: Step, read: Reader, *, listed: bool) -> None:
        for reading in step.record:
            self._take(step, reading.name, read(reading), listed)
        for calculation in step.calculate:
            self._take(step, calculation.name, self.work_out(calculation.formula), listed)

    def keep(self, name: str, value: Decimal, *, listed: bool) -> None:
        self.latest[name] = value
        if name in self._broken:
            return
        if name in self._summarised:
            self.tallies[name] = tallied(self.tallies.get(name), value)
        items = self.values.setdefault(name, []) if listed else None
        if isinstance(items, list):
            items.append(value)
        else:
            self.values[name] = value

    def _take(self, step: Step, name: str, value: Decimal | float | None, listed: bool) -> None:
        if value is not None:
            self.keep(name, significant(value), listed=listed)
            return
        self.latest.pop(name, None)
        self.tallies.pop(name, None)
        if name not in self._broken:
            # Later items would move up into this one's place.
            self._broken.add(name)
            done = self.values.get(name)
            which = f" from pass {len(done) + 1} on" if isinstance(done, list) else ""
            source = f"passes of {step.clause}" if isinstance(step, Repeat) else named(step)
            self._report.cannot_show(f"The rows of the {source} do not give {name}{which}.")
