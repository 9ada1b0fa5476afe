"""An installation with years of work in it. The services make one programme of each kind, and the rest are copies."""

import random
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import psycopg
from django.conf import settings
from django.db import transaction
from django.test import override_settings

from benchmarks.speed.copying import PRODUCT, Copier, Copy, Pattern
from lims.administration.services import add_customer
from lims.audit import passages
from lims.audit.models import Entry
from lims.certificates import keys
from lims.certificates import selectors as certificates
from lims.certificates import services as signing
from lims.equipment.services import register_instrument
from lims.hosting.postgres import APPLICATION, embedded_url
from lims.labs.models import Lab, Membership
from lims.labs.roles import Role
from lims.labs.tenancy import enter_lab
from lims.orders.models import Programme
from lims.runs.dossier import Dossier
from lims.runs.services import starting
from lims.samples import custody
from lims.samples.models import Battery, Place
from tests.lims.laboratory import Laboratory

_CUSTOMERS, _INSTRUMENTS = 20, 60
# The measured customer's share of the finished work, which fills a page of each list even at a tenth.
_MAIN_CUSTOMER = 0.25
_OLDEST_DAYS, _NEWEST_DAYS = 1800, 40
# The largest lab has so many programmes at each stage of work, and the others one.
_IN_HAND = 12
_INDEXES = """
    SELECT indexrelid::regclass::text, pg_get_indexdef(indexrelid) FROM pg_index JOIN pg_class ON oid = indrelid
    WHERE relrowsecurity AND NOT indisunique AND NOT indisexclusion
"""


def fill(labs: int, batteries: int, entries: int, largest: float) -> None:
    """The first lab gets the share `largest` of the finished work, and the others share the rest."""
    quick_passwords = override_settings(PASSWORD_HASHERS=["django.contrib.auth.hashers.MD5PasswordHasher"])
    with quick_passwords, transaction.atomic():
        lab, seen = Laboratory(), set()
        with lab:
            customers = _found(lab)
            founding = Pattern(seen)
            patterns = {}
            for number, stage in enumerate((*_OPEN, _passed, _failed)):
                stage(lab, f"{PRODUCT[:-1]}{number}")
                patterns[stage] = Pattern(seen)
        transaction.set_rollback(True)

    copies = [Copy.of(founding, f"lab-{number:02}") for number in range(1, labs + 1)]
    in_hand = [(patterns[stage], copy) for stage in _OPEN for copy in [*copies, *[copies[0]] * (_IN_HAND - 1)]]
    given = [*[founding] * labs, *(pattern for pattern, _ in in_hand)]
    lacking = (batteries - sum(p.sizes[Battery] for p in given), entries - sum(p.sizes[Entry] for p in given))
    finished, chance = _mixed(patterns[_passed], patterns[_failed], *lacking), random.Random(0)
    chance.shuffle(finished)
    owners = chance.choices(copies, [largest, *[(1 - largest) / (labs - 1)] * (labs - 1)], k=len(finished))

    with _loading() as database:
        copier = Copier(database, str(lab.row.pk))
        for copy in copies:
            copier.add(founding, copy, _OLDEST_DAYS, {})
        for place, (pattern, copy) in enumerate(zip(finished, owners, strict=True)):
            days_ago = _OLDEST_DAYS - (_OLDEST_DAYS - _NEWEST_DAYS) * place // len(finished)
            customer = customers[0] if chance.random() < _MAIN_CUSTOMER else chance.choice(customers[1:])
            copier.add(pattern, copy, days_ago, {customers[0]: customer})
        for pattern, copy in in_hand:
            copier.add(pattern, copy, 0, {})
        copier.flush()
        for copy in copies:
            _finish(database, copy, copier.lab_id)
    shutil.rmtree(settings.DATA_FOLDER.files / copier.lab_id)
    _make_own()


def _make_own() -> None:
    """What cannot be copied. A signing key opens only in the lab that made it."""
    for lab in Lab.objects.all():
        with enter_lab(lab):
            passages.extend()
            keys.rotate_key(by=Membership.objects.get(roles=[Role.LAB_ADMIN]))


def _found(lab: Laboratory) -> list[str]:
    """Returns the ids of its customers."""
    custody.add_place(name="Store", by=lab.technician)
    keys.current_key()
    for number in range(1, _INSTRUMENTS):
        register_instrument(code=f"M-{number}", name="Meter", by=lab.technician)
    more = [add_customer(name=f"Maker {number}", by=None) for number in range(2, _CUSTOMERS)]
    return [str(customer.pk) for customer in (lab.company, lab.rival_company, *more)]


def _ordered(lab: Laboratory, name: str) -> None:
    lab.ordered(name=name)


def _accepted(lab: Laboratory, name: str) -> None:
    lab.accepted(name=name)


def _allocated(lab: Laboratory, name: str) -> Programme:
    programme = lab.allocated(name=name)
    custody.add_moves(batteries=list(programme.batteries.all()), place=Place.objects.get(), by=lab.technician)
    return programme


def _in_test(lab: Laboratory, name: str) -> None:
    """With results to approve, runs under way and steps that are due."""
    programme = _allocated(lab, name)
    for _ in range(2):
        lab.approve_all(programme)
        for due in Dossier(programme).due:
            lab.measure(programme, due.battery, due.step)
    for due in Dossier(programme).due[:2]:
        lab.start(programme, due.battery, due.step, instruments=[lab.instrument])


def _ready(lab: Laboratory, name: str) -> Programme:
    programme = _allocated(lab, name)
    lab.work(programme)
    lab.mark(programme)
    lab.approve_all(programme)
    return programme


def _passed(lab: Laboratory, name: str) -> None:
    _issue(lab, _ready(lab, name))


def _failed(lab: Laboratory, name: str) -> None:
    """On its marking, before any test."""
    programme = _allocated(lab, name)
    lab.mark(programme, text="12V")
    lab.approve_all(programme)
    starting.stop_testing(programme=programme, reason="The marking fails.", by=lab.reviewer)
    _issue(lab, programme)


def _issue(lab: Laboratory, programme: Programme) -> None:
    signing.issue(
        signing.sign_certificate(programme=programme, digest=certificates.digest(programme), by=lab.signatory)
    )


_OPEN: tuple[Callable[[Laboratory, str], object], ...] = (_ordered, _accepted, _allocated, _in_test, _ready)


def _mixed(long: Pattern, short: Pattern, batteries: int, entries: int) -> list[Pattern]:
    """So many of each that they make up the batteries and the entries."""
    count = -(-batteries // long.sizes[Battery])
    longs = -(-(entries - count * short.sizes[Entry]) // (long.sizes[Entry] - short.sizes[Entry]))
    longs = min(max(longs, 0), count)
    return [long] * longs + [short] * (count - longs)


@contextmanager
def _loading() -> Iterator[psycopg.Connection]:
    """Without triggers, and with the indexes that are not unique built afterwards."""
    url = embedded_url(settings.DATA_FOLDER, APPLICATION)
    with psycopg.connect(url, user="postgres", autocommit=True) as database:
        database.execute("SET session_replication_role = replica; SET synchronous_commit = off")
        database.execute("SET maintenance_work_mem = '256MB'")
        indexes = database.execute(_INDEXES).fetchall()
        for name, _ in indexes:
            database.execute(f"DROP INDEX {name}")
        yield database
        for _, definition in indexes:
            database.execute(definition)
        database.execute("VACUUM ANALYZE")


def _finish(database: psycopg.Connection, copy: Copy, pattern_id: str) -> None:
    folder, lab_id = settings.DATA_FOLDER, copy.ids[pattern_id]
    database.cursor().executemany(
        "INSERT INTO labs_series (id, lab_id, created_at, prefix, last) VALUES (gen_random_uuid(), %s, now(), %s, %s)",
        [(lab_id, prefix, last) for prefix, last in copy.series.items()],
    )
    shutil.copytree(folder.files / pattern_id, folder.files / lab_id)
    (folder.path / "witness").mkdir(exist_ok=True)
    (folder.path / "witness" / lab_id).write_text("".join(copy.witness))
