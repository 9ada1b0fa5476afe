"""Reads all of a definition that is the same for every product."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from standards.defined.definition import GENERAL, Definition, Faults, Missing, Requirement
from standards.errors import Refusal
from standards.fields import Choice, Number, Text, name_key, quoted, typed
from standards.figures import listed
from standards.metrology import BASE_UNITS
from standards.sampling import Sampling
from standards.standard import Accuracy
from standards.tables.rows import MOST_CELL_LENGTH, Table
from standards.tables.units import unit_of_name

MOST_BATTERIES = 50
MOST_ATTEMPTS = 10
MOST_LEVELS = 10
EVENTS = {"filling": "filled_on", "manufacture": "made_on", "shipment": "shipped_on"}

_PLAIN_ENDINGS = ("_count", "_ratio")
_CLAUSE_LENGTH = 20


@dataclass(frozen=True)
class Trial:
    """A row of the sequence. It has no `table` while that is not found."""

    index: int
    step: str
    title: str
    clause: str
    table: Table | None
    batteries: frozenset[int]
    attempts: int
    only_if: str


@dataclass(frozen=True)
class Rule:
    """A row of the criteria. With no `levels` it holds for all."""

    index: int
    step: str
    levels: frozenset[str]
    line: Requirement


def text(raw: str, longest: int, missing: str = "") -> str:
    """On one line. With `missing`, which says what to enter, it may not be empty."""
    found = Text("", "", longest=longest).read(" ".join(raw.split()))
    if missing and not found:
        raise Missing(missing)
    return found


def words(raw: str) -> list[str]:
    return [word for word in re.split(r"[\s,;]+|\band\b|\bor\b", typed(text(raw, 400))) if word]


def _whole(raw: str, unit: str, most: int, missing: str) -> int:
    return int(Number("", "", unit, 1, most, whole=True).read(text(raw, 40, missing)))


class Terms:
    """What cannot be read is noted among the `faults`, and left out or stood in for."""

    def __init__(self, definition: Definition) -> None:
        self.definition, self.faults = definition, Faults()
        with self.faults.of(GENERAL, None, "title"):
            text(definition.title, 120, "Enter what the standard is about.")
        with self.faults.of(GENERAL, None, "source"):
            text(definition.source, 200, "Name the document and edition that the tables and limits come from.")
        self.voltages, self.levels = self._voltages(), self._levels()
        self._counted = False
        self.sampling = self._sampling()
        self.example: dict[str, Any] = {}
        self.ratings = tuple(self._ratings())
        self.trials = tuple(self._trials())
        self.rules = tuple(self._rules())
        self.marks = dict(self._marks())
        self.accuracies = tuple(self._accuracies())
        self._check_cover()

    def _lines(self, part: str) -> Iterator[tuple[int, Any]]:
        return ((index, line) for index, line in enumerate(getattr(self.definition, part)) if line != type(line)())

    def _voltages(self) -> tuple[int, ...]:
        with self.faults.of(GENERAL, None, "voltages"):
            given = words(re.sub("[Vv]", " ", self.definition.voltages)) or [""]
            return tuple(dict.fromkeys(_whole(word, "V", 48, "Enter the voltages, such as 12.") for word in given))
        return (12,)

    def _levels(self) -> tuple[str, ...]:
        with self.faults.of(GENERAL, None, "levels"):
            levels = tuple(dict.fromkeys(word.upper() for word in words(self.definition.levels)))
            if len(levels) > MOST_LEVELS or not all(re.fullmatch("[A-Z0-9]{1,12}", level) for level in levels):
                raise Refusal(f"Give up to {MOST_LEVELS} levels of up to 12 letters or digits, such as “L1, L2”.")
            return levels
        return ()

    def _sampling(self) -> Sampling:
        given, count, lots, age, event, clause = self.definition, MOST_BATTERIES, 1, 1, "filling", ""
        with self.faults.of(GENERAL, None, "batteries"):
            count, self._counted = _whole(given.batteries, "", MOST_BATTERIES, "Enter how many are tested."), True
        with self.faults.of(GENERAL, None, "lots"):
            lots = _whole(given.lots, "", count, "Enter 1 if they may all come from one lot.")
        with self.faults.of(GENERAL, None, "max_age_days"):
            age = _whole(given.max_age_days, "days", 3650, "Enter it in days.")
        with self.faults.of(GENERAL, None, "age_from"):
            chosen = text(given.age_from, 40, f"Choose {listed(list(EVENTS), 'or')}.")
            event = Choice("", "", {name: name for name in EVENTS}).read(chosen)
        with self.faults.of(GENERAL, None, "sampling_clause"):
            clause = text(given.sampling_clause, _CLAUSE_LENGTH, "Enter the clause, which findings cite.")
        return Sampling(clause, count, count, lots, age, event, EVENTS[event])

    def _ratings(self) -> Iterator[Number]:
        names = {"voltage_v"}
        for index, line in self._lines("ratings"):
            before, name, label, bounds = len(self.faults), name_key(line.name), "", (Decimal(0), Decimal(10**6))
            unit = unit_of_name(name)
            symbol = unit.symbol if unit else ""
            with self.faults.of("ratings", index, "name"):
                if not re.fullmatch("[a-z][a-z0-9_]{2,39}", name) or not (unit or name.endswith(_PLAIN_ENDINGS)):
                    raise Refusal("Give a name that ends in its unit, such as c20_ah, or else in _count or _ratio.")
                if name in names or name.startswith("level_"):
                    raise Refusal(f"The name {name} is taken.")
            names.add(name)
            with self.faults.of("ratings", index, "label"):
                label = text(line.label, 80, "Enter what the order form calls it.")
            with self.faults.of("ratings", index, "possible"):
                ends = text(line.possible, 80).casefold().split(" to ")
                found = [Number("", "", symbol, -(10**6), 10**6).read(end) for end in ends] if len(ends) == 2 else []
                if not found or found[0] > found[1]:
                    raise Refusal("Give the least and the greatest possible value, such as “1 to 999”.")
                bounds = (found[0], found[1])
            field = Number(name, label, symbol, *bounds, whole=name.endswith("_count"))
            with self.faults.of("ratings", index, "example"):
                self.example[name] = field.read(text(line.example, 40, "Enter a usual value, to check tables with."))
            if len(self.faults) == before:
                yield field

    def _trials(self) -> Iterator[Trial]:
        steps = set()
        for index, line in self._lines("sequence"):
            step, title, clause, table, attempts, only_if = name_key(line.step).upper(), "", "", None, 1, ""
            batteries: frozenset[int] = frozenset()
            with self.faults.of("sequence", index, "step"):
                if not re.fullmatch("[A-Z0-9][A-Z0-9.]{0,7}", step):
                    raise Refusal("Give the step up to 8 letters, digits or points, such as 1 or 7.2.")
                if step in steps:
                    raise Refusal(f"Step {step} stands further up too. A test that is done again is a new step.")
            steps.add(step)
            with self.faults.of("sequence", index, "title"):
                title = text(line.title, 120, "Enter the test's name.")
            with self.faults.of("sequence", index, "clause"):
                clause = text(line.clause, _CLAUSE_LENGTH, "Enter the clause of the source document.")
            with self.faults.of("sequence", index, "table"):
                if not (table := self.definition.table(text(line.table, 200, "Name the table that it runs."))):
                    known = listed([quoted(table.name) for table in self.definition.tables] or ["none"])
                    raise Refusal(f"No table is called {quoted(line.table)}. Known: {known}.")
            with self.faults.of("sequence", index, "batteries"):
                batteries = self._batteries(line.batteries)
            with self.faults.of("sequence", index, "attempts"):
                attempts = _whole(line.attempts.strip() or "1", "", MOST_ATTEMPTS, "")
            with self.faults.of("sequence", index, "only_if"):
                only_if = text(line.only_if, MOST_CELL_LENGTH)
            yield Trial(index, step, title, clause, table, batteries, attempts, only_if)

    def _batteries(self, raw: str) -> frozenset[int]:
        count, found = self.sampling.batteries, set[int]()
        given = typed(text(raw, 400, "Enter which batteries do it, such as “1-3, 5” or “all”.")).casefold()
        for word in words(re.sub(r" ?(?:-|to) ?", "-", given)) or [given]:
            ends = re.fullmatch(r"([0-9]{1,3})(?:-([0-9]{1,3}))?", f"1-{count}" if word == "all" else word)
            if not ends or not 1 <= int(ends[1]) <= int(ends[2] or ends[1]) <= count:
                raise Refusal(f"{quoted(word)} is not among the batteries 1 to {count}. Write like “1-3, 5” or “all”.")
            found.update(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
        return frozenset(found)

    def _rules(self) -> Iterator[Rule]:
        steps = [trial.step for trial in self.trials]
        for index, line in self._lines("criteria"):
            before, step, levels = len(self.faults), name_key(line.step).upper(), frozenset[str]()
            with self.faults.of("criteria", index, "step"):
                if step not in steps:
                    raise Refusal(f"The sequence has no step {quoted(step)}. Known: {listed(steps or ['none'])}.")
            with self.faults.of("criteria", index, "requirement"):
                text(line.requirement, MOST_CELL_LENGTH, "Enter the limit, such as “u_end >= 7.5 V”.")
            with self.faults.of("criteria", index, "levels"):
                levels = frozenset(word.upper() for word in words(line.levels))
                if unknown := levels - set(self.levels):
                    raise Refusal(f"{quoted(min(unknown))} is no level. Known: {listed([*self.levels] or ['none'])}.")
            for column, longest in (("label", 120), ("only_if", MOST_CELL_LENGTH), ("clause", _CLAUSE_LENGTH)):
                with self.faults.of("criteria", index, column):
                    text(getattr(line, column), longest)
            if len(self.faults) == before:
                yield Rule(index, step, levels, line)

    def _marks(self) -> Iterator[tuple[str, tuple[str, str]]]:
        """Each mark's key, clause and words."""
        for index, line in self._lines("marks"):
            mark = clause = ""
            with self.faults.of("marks", index, "mark"):
                mark = text(line.mark, 200, "Say what must be on the battery.")
            with self.faults.of("marks", index, "clause"):
                clause = text(line.clause, _CLAUSE_LENGTH, "Enter the clause that demands it.")
            yield f"mark_{index + 1}", (clause, mark)

    def _accuracies(self) -> Iterator[Accuracy]:
        for index, line in self._lines("accuracies"):
            quantity = clause = ""
            with self.faults.of("accuracies", index, "quantity"):
                quantity = Choice("", "", {name: name for name in BASE_UNITS}).read(line.quantity)
            with self.faults.of("accuracies", index, "clause"):
                clause = text(line.clause, _CLAUSE_LENGTH, "Enter the clause that demands it.")
            if quantity:
                with self.faults.of("accuracies", index, "within"):
                    yield _accuracy(clause, quantity, line.within)

    def _check_cover(self) -> None:
        if not self.trials:
            self.faults.add("sequence", None, None, "Enter at least one step.", missing=True)
        elif self._counted and all(trial.batteries for trial in self.trials):
            used = {no for trial in self.trials for no in trial.batteries}
            if idle := [str(no) for no in range(1, self.sampling.batteries + 1) if no not in used]:
                self.faults.add("sequence", None, None, f"No step is for battery {listed(idle, 'or')}.")
        if bare := [level for level in self.levels if not any(level in rule.levels for rule in self.rules)]:
            self.faults.add("criteria", None, None, f"No limit is for level {listed(bare, 'or')}.", missing=True)


def _accuracy(clause: str, quantity: str, raw: str) -> Accuracy:
    unit = BASE_UNITS[quantity]
    sizes: dict[str, Decimal] = {}
    for part in text(raw, 80).replace("±", "").split(" or "):
        sign = "%" if part.endswith("%") else unit
        if sign in sizes or not part.casefold().endswith(sign.casefold()):
            raise Refusal(f"Write like “0.5 %”, “0.1 {unit}” or, if the greater holds, “0.5 % or 0.1 {unit}”.")
        sizes[sign] = Number("", "", sign, Decimal("0.000001"), 1000).read(part)
    return Accuracy(clause, quantity, unit, sizes.get("%"), sizes.get(unit))
