"""A note of each committed entry, kept outside the database.

A chain whose end was cut off, or that was written anew, is whole in itself. It differs only from such notes. They are
only ever appended, so that later entries cannot cover the difference.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from uuid import UUID

from django.conf import settings

_DIGITS = 32
_LINE = re.compile(rb"(\d{1,18}) ([0-9a-f]{%d})\n" % _DIGITS)


def _folder() -> Path:
    return Path(settings.DATA_FOLDER.path, "witness")


def note(lab_id: UUID, seq: int, hash: str) -> None:
    _folder().mkdir(mode=0o700, exist_ok=True)
    with (_folder() / str(lab_id)).open("ab", buffering=0) as file:
        file.write(f"{seq} {hash[:_DIGITS]}\n".encode())


def lab_ids() -> set[str]:
    return {file.name for file in _folder().glob("*-*-*-*-*")}


def notes(lab_id: UUID) -> Iterator[tuple[int, str]]:
    """Each entry's number, and the start of its hash. A line that a power cut has torn is passed over."""
    path = _folder() / str(lab_id)
    if path.exists():
        with path.open("rb") as file:
            yield from ((int(found[1]), found[2].decode()) for found in map(_LINE.fullmatch, file) if found)
