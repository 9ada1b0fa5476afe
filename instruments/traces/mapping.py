"""What a technician states about a file, where the file itself does not say."""

import re
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

import msgspec

from instruments.traces.dialects import ROLES
from standards.errors import Refusal
from standards.fields import quoted

# For forms: the units that each kind of column may be given.
UNITS = {name: list(dict.fromkeys(unit for unit, _ in role.units.values())) for name, role in ROLES.items()}


class ColumnsNotRecognised(Refusal):
    """The file is a table, but someone has to say which column is which."""

    def __init__(self, message: str) -> None:
        super().__init__(message, field="columns")


class Mapping(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Whatever is left out is taken from the file. A question about the file names its answer here in `field`.

    `columns` gives the heading for each role of `dialects.ROLES`; if it gives any, no other column is read.
    """

    version: Literal[1] = 1
    columns: dict[str, str] = {}
    units: dict[str, str] = {}
    discharge_positive: bool | None = None
    decimal_comma: bool | None = None
    day_first: bool | None = None
    time_zone: str | None = None

    def __post_init__(self) -> None:
        for key, roles in (("columns", self.columns), ("units", self.units)):
            if unknown := [role for role in roles if role not in ROLES]:
                raise Refusal(f"{quoted(unknown[0])} is no kind of column. Use {', '.join(ROLES)}.", field=key)
        if re.search("[\0\ud800-\udfff]", "".join(self.columns.values())):
            raise Refusal("A heading holds a code that is no character.", field="columns")
        if len(set(self.columns.values())) < len(self.columns):
            raise Refusal("One heading is chosen for two kinds of column.", field="columns")
        for role, unit in self.units.items():
            if unit not in UNITS[role]:
                choices = ", ".join(UNITS[role]) or "none"
                raise Refusal(f"{quoted(unit)} is no unit of the {ROLES[role].label}. Use {choices}.", field="units")
        if self.time_zone is not None:
            try:
                ZoneInfo(self.time_zone)
            except (KeyError, ValueError, OSError):
                message = f"{quoted(self.time_zone)} is not a time zone. Write it like Europe/Berlin, or UTC."
                raise Refusal(message, field="time_zone") from None

    @classmethod
    def from_json(cls, data: object) -> Self:
        try:
            return msgspec.convert(data, cls)
        except msgspec.ValidationError as error:
            raise Refusal(f"The mapping is not valid: {error}.") from None

    def to_json(self) -> dict[str, Any]:
        return msgspec.structs.asdict(self)

    def over(self, earlier: Self) -> Self:
        """The earlier mapping, with what this one states in its place. New columns come with their own units."""
        stated = {key: value for key, value in self.to_json().items() if value not in (None, {})}
        units = self.units if self.columns else earlier.units | self.units
        return msgspec.structs.replace(earlier, **stated | {"units": units})

    def in_words(self) -> str:
        said = []
        for name, role in ROLES.items():
            heading, unit = self.columns.get(name), self.units.get(name)
            if heading or unit:
                said.append(role.label + (f" from {quoted(heading)}" if heading else "") + f" in {unit}" * bool(unit))
        for answer, yes, no in (
            (self.discharge_positive, "positive current is discharge", "positive current is charge"),
            (self.decimal_comma, "a comma marks decimals", "a comma groups thousands"),
            (self.day_first, "day before month", "month before day"),
        ):
            if answer is not None:
                said.append(yes if answer else no)
        return "; ".join(said + [f"the clock kept {self.time_zone}"] * bool(self.time_zone))
