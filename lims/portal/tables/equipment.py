"""Instruments, lab PCs with their jobs and alarms, and places."""

from collections import Counter
from typing import Any

from django import forms
from django.db.models import OuterRef, Q, QuerySet, Subquery

from lims.equipment.history import STATES, histories
from lims.equipment.models import Calibration
from lims.labs import clock
from lims.portal import filters
from lims.portal.columns import Column, to
from lims.portal.listing import Listing
from lims.portal.routing import lab_url
from lims.samples.models import Move, RoomReading
from lims.stations.models import SILENT_AFTER, Alarm, Job, Station

BY_STATION = filters.record("station", "Lab PC", lambda: Station.objects.order_by("name"))


def _with_history(instruments: list[Any]) -> list[Any]:
    found = {history.instrument.pk: history for history in histories(instruments)}
    for instrument in instruments:
        instrument.history = found[instrument.pk]
    return instruments


def _in_state(instruments: QuerySet[Any], state: str) -> QuerySet[Any]:
    return instruments.filter(pk__in=[each.instrument.pk for each in histories(instruments) if each.state == state])


def valid_until() -> Subquery:
    standing = Calibration.objects.filter(instrument=OuterRef("pk"), withdrawal_reason="")
    return Subquery(standing.order_by("-calibrated_on", "-ordinal").values("valid_until")[:1])


INSTRUMENTS = Listing(
    "equipment",
    [
        Column("code", "Instrument", str, sort=["code"], link=to("instrument")),
        Column("serial", "Serial number"),
        Column("measures", "Measures", lambda item: item.history.latest and ", ".join(item.history.latest.quantities)),
        Column(
            "history__latest__valid_until",
            "Calibrated until",
            sort=["valid_until"],
            link=to("calibration", "history__latest"),
        ),
        Column("state", "State", lambda item: item.history.badge[1], tone=lambda item: item.history.badge[0]),
    ],
    empty="There is no equipment yet. Each result names what it was measured with, so register it first.",
    search=("code", "name", "serial"),
    filters=[
        filters.Filter(
            "state",
            lambda: forms.ChoiceField(label="State", choices={"": "All"} | {key: s[1] for key, s in STATES.items()}),
            _in_state,
        )
    ],
    prepare=_with_history,
    simulated=lambda instrument: instrument.simulated,
)

_ENROLLED = Q(revoked_at=None, enrolled_at__isnull=False)


def _heard() -> Q:
    return Q(last_contact__gt=clock.now() - SILENT_AFTER)


STATIONS = Listing(
    "stations",
    [
        Column("name", "Lab PC", link=to("station")),
        Column("status", "State", sort=(), template="stations/cells/status.html"),
        Column("channel_count", "Channels"),
        Column("last_contact", "Last heard"),
    ],
    empty="There is no station yet. A station is a lab PC that runs steps on its instruments.",
    search=("name",),
    filters=[
        filters.cases(
            "state",
            "State",
            {
                "online": ("Online", lambda: _ENROLLED & _heard()),
                "silent": ("Silent", lambda: _ENROLLED & ~_heard()),
                "new": ("Not enrolled", Q(revoked_at=None, enrolled_at=None)),
                "revoked": ("Revoked", Q(revoked_at__isnull=False)),
            },
        )
    ],
)

JOBS = Listing(
    "jobs",
    [
        Column(
            "run__title",
            "Step",
            lambda job: f"Step {job.run.step}: {job.run.title}",
            sort=["run__title"],
            link=to("run", "run_id"),
            under=[Column("run__programme__number", "Programme"), Column("run__programme__product_name", "Product")],
        ),
        Column("run__battery__code", "Battery", css="nowrap"),
        Column("channel", "Channel", sort=["channel__station__name", "channel__position"]),
        Column("created_at", "Sent", under=[Column("technician", "Technician")], css="nowrap"),
        Column("state", "State", lambda job: job.condition.label, sort=["state"], tone=lambda job: job.condition.tone),
    ],
    empty="No step has been sent to a lab PC yet. Each one will show here, with how it ended.",
    search=("run__title", "run__battery__code", "run__programme__number", "run__programme__product_name"),
    filters=[
        filters.choice("state", "State", Job.State.choices),
        filters.record("station", "Lab PC", lambda: Station.objects.order_by("name"), "channel__station"),
        *filters.days("created_at", "Sent from"),
    ],
    simulated=lambda job: job.simulated,
)

_OPEN = Q(acknowledged_at=None, cleared_at=None)


def _alarm_state(alarm: Alarm) -> str:
    return "Acknowledged" if alarm.acknowledged_at else "Cleared" if alarm.cleared_at else "Open"


ALARMS = Listing(
    "alarms",
    [
        Column(
            "message",
            "Alarm",
            link=lambda alarm: lab_url("run", alarm.job.run_id) if alarm.job else lab_url("station", alarm.station),
        ),
        Column("station__name", "Lab PC"),
        Column("created_at", "Raised", css="nowrap"),
        Column(
            "state",
            "State",
            _alarm_state,
            tone=lambda alarm: "plain" if alarm.acknowledged_at or alarm.cleared_at else "bad",
            under=[Column("acknowledged_by", "Acknowledged by"), Column("acknowledged_at", "Acknowledged")],
        ),
    ],
    empty="There has been no alarm. A job’s fault or a lab PC’s silence will show here.",
    search=("message", "station__name"),
    filters=[
        filters.cases("state", "State", {"open": ("Open", _OPEN), "ended": ("Acknowledged or cleared", ~_OPEN)}),
        BY_STATION,
        *filters.days("created_at", "Raised from"),
    ],
    simulated=lambda alarm: alarm.simulated,
)


def _with_contents(places: list[Any]) -> list[Any]:
    last_moves = Move.objects.order_by("battery", "-ordinal").distinct("battery").values_list("place", flat=True)
    held = Counter(last_moves)
    latest = RoomReading.objects.filter(place__in=places).order_by("place", "-taken_at").distinct("place")
    readings = {reading.place_id: reading for reading in latest}
    for place in places:
        place.held, place.reading = held[place.pk], readings.get(place.pk)
    return places


PLACES = Listing(
    "places",
    [
        Column("name", "Place", link=to("place")),
        Column("held", "Batteries", sort=()),
        Column("reading__conditions", "Last reading", sort=(), under=[Column("reading__taken_at", "Read at")]),
    ],
    empty="There is no place yet. Add the rooms and shelves in which batteries are kept.",
    search=("name",),
    prepare=_with_contents,
)

READINGS = Listing(
    "readings",
    [
        Column("taken_at", "When", under=[Column("recorded_by", "Recorded by")]),
        Column("temperature_c", "Temperature (°C)"),
        Column("humidity_percent", "Humidity (% RH)"),
    ],
    empty="There is no reading yet.",
    filters=filters.days("taken_at"),
)
