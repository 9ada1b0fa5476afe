"""Moving batteries, and letting them leave the lab."""

from collections.abc import Sequence
from typing import Any

from lims.labs.models import Membership
from lims.labs.tenancy import service
from lims.runs import basis, selectors
from lims.samples import custody
from lims.samples.models import Battery, Move
from standards.errors import Refusal


@service
def move_batteries(*, batteries: Sequence[Battery], by: Membership, **details: Any) -> list[Move]:
    """As `custody.add_moves`. A battery stays in the lab while it is under test, or its programme is on hold."""
    moves = custody.add_moves(batteries=batteries, by=by, **details)
    for battery in (move.battery for move in moves if move.place is None):
        if run := selectors.runs_under_way().filter(battery=battery).first():
            raise Refusal(f"{run} is under way on {battery}. Record or void it first.", field="batteries")
        if held := basis.holds(battery.programme):
            raise Refusal(f"{battery} may be needed again. {held[0]}", field="batteries")
    return moves
