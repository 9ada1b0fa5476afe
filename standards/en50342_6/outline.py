"""The tests that prEN 50342-6:2014 lists. Our text ends at 5.3.3, so only their names and clauses are here."""

from dataclasses import dataclass

from standards.defined.definition import Definition, Step
from standards.tables.rows import Table

NAME = "EN 50342-6"
LEVELS = ("M1", "M2", "M3")
DELIVERY, DRY_CHARGED = "3.2", "9"
CHARGING = "Charging"


@dataclass(frozen=True)
class Slot:
    """`tables` are those of the draft's list of tables that belong to the clause."""

    clause: str
    title: str
    table: str
    tables: str = ""

    def holds(self, clause: str) -> bool:
        return clause == self.clause or clause.startswith(f"{self.clause}.")


INITIAL_CHARGE = Slot(DELIVERY, "Initial charge and condition on delivery", CHARGING)
MICRO_HYBRID = Slot("7.2", "Micro-hybrid test (MHT)", "MHT", "Tables 10 to 12")
CHARGE_ACCEPTANCE = Slot("7.3", "Dynamic charge acceptance (DCA)", "DCA", "Tables 13 to 16 and Annex A")
TESTS = (
    MICRO_HYBRID,
    CHARGE_ACCEPTANCE,
    Slot("7.4", "Endurance at 17.5 % depth of discharge", "Endurance 17.5", "Table 17"),
    Slot("7.5", "Endurance at 50 % depth of discharge", "Endurance 50", "Tables 18 and 19"),
    Slot("7.6", "Water consumption", "Water consumption", "Table 20"),
    Slot("7.7", "Capacity check", "Capacity"),
    Slot("7.8", "Cranking performance", "Cranking"),
    Slot("7.9", "High-current discharge at low temperature", "High current"),
)
ACTIVATION = Slot(DRY_CHARGED, "Dry-charged batteries", "")


def blank(name: str) -> Definition:
    """The steps stand in the order of their clauses, since the sequence of clause 6 is not in our text."""
    slots = (INITIAL_CHARGE, *TESTS)
    return Definition(
        name,
        1,
        outline=NAME,
        title="Batteries for micro-cycle applications",
        voltages="12",
        levels=", ".join(LEVELS),
        sampling_clause="5.4",
        sequence=tuple(Step(str(no), slot.title, slot.clause, slot.table) for no, slot in enumerate(slots, 1)),
        tables=tuple(Table(slot.table, ()) for slot in slots),
    )
