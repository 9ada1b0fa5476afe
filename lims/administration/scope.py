"""Which methods a lab's accreditation covers."""

from collections.abc import Mapping, Sequence

from lims.labs.models import Lab
from standards import catalogue, document
from standards.clauses import methods_of, read_scope
from standards.fields import name_key

MARKING = "marking"


def choices(standard_name: str) -> dict[str, str]:
    """Each method by its clause, and the check of the marking where the standard has one."""
    standard = catalogue.find(standard_name)
    found = {clause: f"{clause} · {title}" for clause, title in methods_of(standard.name).items()}
    if standard.marking_fields(document.read(standard.example)[1].product):
        found[MARKING] = "Marking"
    return found


def read(scope: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """As records spell it, in the standards' order."""
    found: dict[str, list[str]] = {}
    for given, clauses in scope.items():
        name = catalogue.find(given).name
        offered = choices(name)
        chosen = {MARKING if name_key(one) == MARKING in offered else read_scope(name, one)[1] for one in clauses}
        found[name] = [clause for clause in offered if clause in chosen or clause in found.get(name, ())]
    return {name: clauses for name, clauses in found.items() if clauses}


def is_outside(lab: Lab, standard_name: str, clause: str) -> bool:
    """A lab that states no accreditation claims nothing, so it has nothing to mark."""
    return bool(lab.accreditation) and clause not in lab.accredited_scope.get(standard_name, ())
