"""Which entries of the equipment register a channel is made of."""

from lims.equipment.models import Instrument
from lims.stations.models import Channel, Identity


def instruments_of(channel: Channel) -> list[Instrument]:
    """As they last answered. One that has not answered yet is held to account when its first result is recorded."""
    names = {name for _, name, _ in channel.spec.uses()}
    known = Identity.objects.filter(station=channel.station_id, name__in=names, instrument__simulated=channel.simulated)
    latest = {found.name: found.instrument for found in known.select_related("instrument").order_by("created_at")}
    return list(dict.fromkeys(latest.values()))
