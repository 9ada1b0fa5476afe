"""The top of any table, for the technician who maps its columns."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

from instruments.traces.dialects import ROLES
from instruments.traces.headings import dialect_of, key_of, recognise
from instruments.traces.mapping import Mapping
from instruments.traces.table import open_table


@dataclass(frozen=True)
class Preview:
    """Each row has one cell for each heading. `proposed` has the columns that were recognised, which may be none.

    `units` are those that the headings give. They are not part of `proposed`, since a unit in a mapping is believed
    even where the file's other columns contradict it: put one there only when the technician states it.
    `signature` is the same for all tables with these headings and this row of units, in any letter case.
    """

    format: str
    headings: list[str]
    rows: list[list[str]]
    proposed: Mapping
    units: dict[str, str]
    signature: str


def preview(path: Path, *, rows: int = 10) -> Preview:
    """Reads only the start of the table. The cells are the user's text, and need escaping wherever they show."""
    with open_table(path, Mapping()) as table:
        headings = [_storable(heading) for heading in table.layout.headings]
        named = [index for index, heading in enumerate(headings) if heading]
        first = [table.units] * bool(table.units) + table.layout.sample[:rows]
    columns = {name: column for name, column in recognise(headings, table.units, Mapping()).items() if name in ROLES}
    keys = [key_of(cell) or cell for cell in (*headings, *table.units) if cell]
    return Preview(
        format=dialect_of(headings).name,
        headings=[headings[index] for index in named],
        rows=[[_storable(row[index][:200]) if index < len(row) else "" for index in named] for row in first],
        proposed=Mapping(columns={name: column.heading for name, column in columns.items()}),
        units={name: column.unit for name, column in columns.items() if column.unit},
        signature=hashlib.sha256("|".join(keys).encode()).hexdigest(),
    )


def _storable(text: str) -> str:
    """A database holds no NUL. A heading is found again by its letters and digits."""
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}")
