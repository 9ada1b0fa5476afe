"""Instruments, lab PCs with their jobs and alarms, and places."""

from typing import Any

from django import forms
from django.db.models import OuterRef, Q, QuerySet, Subquery
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from lims.equipment.history import STATES, histories
from lims.equipment.models import Calibration
from lims.labs import clock
from lims.portal import filters
from lims.portal.columns import Column, day_column, to
from lims.portal.listing import Listing
from lims.portal.routing import lab_url
from lims.runs.models import Result, Run
from lims.samples.models import RoomReading
from lims.stations.models import SILENT_AFTER, Alarm, Job, Station

BY_STATION = filters.record("station", _("Lab PC"), lambda: Station.objects.order_by("name"))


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
        Column("code", _("Instrument"), str, sort=["code"], link=to("instrument")),
        Column("serial", _("Serial number")),
        Column(
            "measures", _("Measures"), lambda item: item.history.latest and ", ".join(item.history.latest.quantities)
        ),
        Column(
            "history__latest__valid_until",
            _("Calibrated until"),
            sort=["valid_until"],
            link=to("calibration", "history__latest"),
        ),
        Column("state", _("State"), lambda item: item.history.badge[1], tone=lambda item: item.history.badge[0]),
    ],
    empty=_("There is no equipment yet. Each result names what it was measured with, so register it first."),
    search=("code", "name", "serial"),
    filters=[
        filters.Filter(
            "state",
            lambda: forms.ChoiceField(
                label=gettext("State"), choices={"": gettext("All")} | {key: s[1] for key, s in STATES.items()}
            ),
            _in_state,
        )
    ],
    prepare=_with_history,
    simulated=lambda instrument: instrument.simulated,
)


def _marking_simulated(runs: list[Any]) -> list[Any]:
    simulated = set(Result.objects.filter(run__in=runs, simulated=True).values_list("run", flat=True))
    for run in runs:
        run.has_simulated_result = run.pk in simulated
    return runs


INSTRUMENT_RUNS = Listing(
    "runs",
    [
        Column("run", _("Run"), str, sort=["title"], link=to("run"), under=[Column("title", _("Title"))]),
        Column("programme__number", _("Programme"), link=to("programme", "programme_id"), css="nowrap"),
        day_column("started_at", _("Started")),
        Column("state", _("State")),
    ],
    empty=_("It has not been used yet."),
    search=("title", "programme__number", "battery__code"),
    filters=[filters.choice("state", _("State"), Run.State.choices), *filters.days("started_at", _("Started from"))],
    prepare=_marking_simulated,
    simulated=lambda run: run.has_simulated_result,
)

_ENROLLED = Q(revoked_at=None, enrolled_at__isnull=False)


def _heard() -> Q:
    return Q(last_contact__gt=clock.now() - SILENT_AFTER)


STATIONS = Listing(
    "stations",
    [
        Column("name", _("Lab PC"), link=to("station")),
        Column("status", _("State"), sort=(), template="stations/cells/status.html"),
        Column("channel_count", _("Channels")),
        Column("last_contact", _("Last heard")),
    ],
    empty=_("There is no station yet. A station is a lab PC that runs steps on its instruments."),
    search=("name",),
    filters=[
        filters.cases(
            "state",
            _("State"),
            {
                "online": (_("Online"), lambda: _ENROLLED & _heard()),
                "silent": (_("Silent"), lambda: _ENROLLED & ~_heard()),
                "new": (_("Not enrolled"), Q(revoked_at=None, enrolled_at=None)),
                "revoked": (_("Revoked"), Q(revoked_at__isnull=False)),
            },
        )
    ],
)

JOBS = Listing(
    "jobs",
    [
        Column(
            "run__title",
            _("Step"),
            lambda job: gettext("Step {step}: {title}").format(step=job.run.step, title=job.run.title),
            sort=["run__title"],
            link=to("run", "run_id"),
            under=[
                Column("run__programme__number", _("Programme")),
                Column("run__programme__product_name", _("Product")),
            ],
        ),
        Column("run__battery__code", _("Battery"), css="nowrap"),
        Column("channel", _("Channel"), sort=["channel__station__name", "channel__position"]),
        Column("created_at", _("Sent"), under=[Column("technician", _("Technician"))], css="nowrap"),
        Column(
            "state", _("State"), lambda job: job.condition.label, sort=["state"], tone=lambda job: job.condition.tone
        ),
    ],
    empty=_("No step has been sent to a lab PC yet. Each one will show here, with how it ended."),
    search=("run__title", "run__battery__code", "run__programme__number", "run__programme__product_name"),
    filters=[
        filters.choice("state", _("State"), Job.State.choices),
        filters.record("station", _("Lab PC"), lambda: Station.objects.order_by("name"), "channel__station"),
        *filters.days("created_at", _("Sent from")),
    ],
    simulated=lambda job: job.simulated,
)

_OPEN = Q(acknowledged_at=None, cleared_at=None)


def _alarm_state(alarm: Alarm) -> str:
    return (
        gettext("Acknowledged")
        if alarm.acknowledged_at
        else gettext("Cleared")
        if alarm.cleared_at
        else gettext("Open")
    )


ALARMS = Listing(
    "alarms",
    [
        Column(
            "message",
            _("Alarm"),
            link=lambda alarm: lab_url("run", alarm.job.run_id) if alarm.job else lab_url("station", alarm.station),
        ),
        Column("station__name", _("Lab PC")),
        Column("created_at", _("Raised"), css="nowrap"),
        Column(
            "state",
            _("State"),
            _alarm_state,
            tone=lambda alarm: "plain" if alarm.acknowledged_at or alarm.cleared_at else "bad",
            under=[Column("acknowledged_by", _("Acknowledged by")), Column("acknowledged_at", _("Acknowledged"))],
        ),
    ],
    empty=_("There has been no alarm. A job’s fault or a lab PC’s silence will show here."),
    search=("message", "station__name"),
    filters=[
        filters.cases(
            "state", _("State"), {"open": (_("Open"), _OPEN), "ended": (_("Acknowledged or cleared"), ~_OPEN)}
        ),
        BY_STATION,
        *filters.days("created_at", _("Raised from")),
    ],
    simulated=lambda alarm: alarm.simulated,
)


def _with_readings(places: list[Any]) -> list[Any]:
    latest = RoomReading.objects.filter(place__in=places).order_by("place", "-taken_at").distinct("place")
    readings = {reading.place_id: reading for reading in latest}
    for place in places:
        place.reading = readings.get(place.pk)
    return places


PLACES = Listing(
    "places",
    [
        Column("name", _("Place"), link=to("place")),
        Column("held", _("Batteries")),
        Column("reading__conditions", _("Last reading"), sort=(), under=[Column("reading__taken_at", _("Read at"))]),
    ],
    empty=_("There is no place yet. Add the rooms and shelves in which batteries are kept."),
    search=("name",),
    prepare=_with_readings,
)

READINGS = Listing(
    "readings",
    [
        Column("taken_at", _("When"), under=[Column("recorded_by", _("Recorded by"))]),
        Column("temperature_c", _("Temperature (°C)")),
        Column("humidity_percent", _("Humidity (% RH)")),
    ],
    empty=_("There is no reading yet."),
    filters=filters.days("taken_at"),
)
