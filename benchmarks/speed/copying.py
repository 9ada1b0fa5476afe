"""Multiplying rows that the services wrote, with new ids, numbers and days, and a valid audit chain."""

import hashlib
import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta

import psycopg
from django.apps import apps
from django.db import connection
from django.db.models import Model

from lims.audit.hashing import GENESIS, SEALED
from lims.audit.models import Entry, Passage
from lims.certificates.models import Certificate
from lims.labs import clock
from lims.labs.models import Lab, LabRecord, Series, User

PRODUCT = "Model-000000"
_ID = r"[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}"
_VARYING = re.compile(
    rf"(?P<id>{_ID})|(?P<day>\b\d{{4}}-\d\d-\d\d)|(?P<number>\b[A-Z]\d\d-\d{{4}}\b)|(?P<slug>lab-[0-9a-f]{{12}})"
    r"|(?P<product>Model-\d{6})|@(?P<named>\w+)@"
)
_LINKS = ("previous_hash", "seq", "hash")
_RECORDS = [model for model in apps.get_models() if issubclass(model, LabRecord)]
_MODELS = [Lab, User, *(model for model in _RECORDS if model not in (Series, Passage))]


def _columns(model: type[Model]) -> list[str]:
    """Those that a copy fills by itself come last."""
    last = {Entry: _LINKS, Certificate: ("code", "snapshot")}.get(model, ())
    stored = [str(each.column) for each in model._meta.concrete_fields if not each.generated]
    return ["id", *(column for column in stored if column not in ("id", *last)), *last]


def _listed(model: type[Model]) -> str:
    return ", ".join(f'"{column}"' for column in _columns(model))


def _new_id() -> str:
    digits = os.urandom(16).hex()
    return f"{digits[:8]}-{digits[8:12]}-4{digits[13:16]}-8{digits[17:20]}-{digits[20:]}"


class Pattern:
    """The rows of the current lab that are not yet among the `seen` ids, as text with blanks."""

    def __init__(self, seen: set[str]) -> None:
        self.blanks: dict[tuple[str, str], int] = {}
        self.tables: dict[type[Model], str] = {}
        self.entries: list[tuple[str, str]] = []
        self.sizes: Counter[type[Model]] = Counter()
        for model in _MODELS:
            rows = {row[0]: row for row in _rows(model) if row[0] not in seen}
            seen.update(rows)
            self.sizes[model] = len(rows)
            if model is Entry:
                self.entries = [self._entry(entry, rows) for entry in Entry.objects.filter(pk__in=rows).order_by("seq")]
            elif model is Certificate:
                self.tables[model] = "".join(map(self._certificate, rows.values()))
            else:
                self.tables[model] = "".join(self._blanked("\t".join(row)) + "\n" for row in rows.values())

    def _blanked(self, text: str) -> str:
        def blank(found: re.Match[str]) -> str:
            kind = str(found.lastgroup)
            return f"{{{self.blanks.setdefault((kind, found[kind]), len(self.blanks))}}}"

        return _VARYING.sub(blank, _kept(text))

    def _entry(self, entry: Entry, rows: dict[str, list[str]]) -> tuple[str, str]:
        """Its row without the links, and what its hash covers after them."""
        rest = [entry.sealed[name] for name in SEALED[3:]]
        sealed = json.dumps(rest, sort_keys=True, separators=(",", ":"), default=str)[1:]
        return self._blanked("\t".join(rows[str(entry.pk)][: -len(_LINKS)])), self._blanked(sealed)

    def _certificate(self, row: list[str]) -> str:
        """What it states stays as it is, since the log holds the digest of that."""
        before, after = re.split(r'"audit_head": \{.*?\}', row[-1])
        head = self._blanked('"audit_head": {"seq": @seq@, "hash": "@hash@"}')
        return self._blanked("\t".join([*row[:-2], "@code@", ""])) + _kept(before) + head + _kept(after) + "\n"


def _kept(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def _rows(model: type[Model]) -> Iterator[list[str]]:
    dump = f"COPY (SELECT {_listed(model)} FROM {model._meta.db_table}) TO STDOUT"
    with connection.cursor() as cursor, cursor.copy(dump) as copy:
        text = b"".join(copy).decode()
    return (line.split("\t") for line in text.split("\n")[:-1])


@dataclass
class Copy:
    """A lab that is being filled. `ids` gives its own id for each of the pattern lab's."""

    slug: str
    ids: dict[str, str]
    seq: int = 0
    hash: str = GENESIS
    series: Counter[str] = field(default_factory=Counter)
    witness: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, founding: Pattern, slug: str) -> "Copy":
        return cls(slug, {text: _new_id() for kind, text in founding.blanks if kind == "id"})


class Copier:
    """Writes as a superuser, since COPY cannot write through row-level security."""

    def __init__(self, database: psycopg.Connection, lab_id: str) -> None:
        self.database, self.lab_id, self.made = database, lab_id, 0
        self._waiting: dict[type[Model], list[str]] = defaultdict(list)

    def add(self, pattern: Pattern, lab: Copy, days_ago: int, swapped: dict[str, str]) -> None:
        self.made += 1
        ago, ids = timedelta(days=days_ago), lab.ids
        named = {"seq": str(lab.seq), "hash": lab.hash, "code": os.urandom(12).hex()}

        def number(old: str) -> str:
            prefix = f"{old[0]}{clock.now() - ago:%y}"
            lab.series[prefix] += 1
            return f"{prefix}-{lab.series[prefix]:04}"

        fill: dict[str, Callable[[str], str]] = {
            "id": lambda old: ids.get(swapped.get(old, old)) or _new_id(),
            "day": lambda old: str(date.fromisoformat(old) - ago),
            "number": number,
            "slug": lambda old: lab.slug,
            "product": lambda old: f"Model-{self.made:06}",
            "named": named.__getitem__,
        }
        values = [fill[kind](old) for kind, old in pattern.blanks]
        for model, text in pattern.tables.items():
            if text:
                self._waiting[model].append(text.format(*values))
        for row, rest in pattern.entries:
            previous, lab.seq = lab.hash, lab.seq + 1
            sealed = f'["{previous}","{ids[self.lab_id]}",{lab.seq},{rest.format(*values)}'
            lab.hash = hashlib.sha256(sealed.encode()).hexdigest()
            self._waiting[Entry].append(f"{row.format(*values)}\t{previous}\t{lab.seq}\t{lab.hash}\n")
            lab.witness.append(f"{lab.seq} {lab.hash[:32]}\n")
        if self.made % 200 == 0:
            self.flush()

    def flush(self) -> None:
        for model, texts in self._waiting.items():
            with self.database.cursor().copy(f"COPY {model._meta.db_table} ({_listed(model)}) FROM STDIN") as copy:
                copy.write("".join(texts))
        self._waiting.clear()
