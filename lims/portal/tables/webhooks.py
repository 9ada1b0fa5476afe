"""Webhooks, and what was sent to one."""

from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from lims.integrations.models import Delivery, Event
from lims.portal import filters
from lims.portal.columns import Column, to
from lims.portal.listing import Listing

_TONES = {Delivery.State.PENDING: "warn", Delivery.State.DELIVERED: "good", Delivery.State.FAILED: "bad"}

WEBHOOKS = Listing(
    "webhooks",
    [
        Column(
            "url",
            _("Receiver"),
            show=lambda webhook: Truncator(webhook.url).chars(70),
            css="hash",
            link=to("webhook"),
            under=[Column("events", _("Events"), lambda webhook: ", ".join(webhook.events))],
        ),
        Column("owner__name", _("Owner"), under=[Column("customer__name", _("Customer"))]),
        Column(
            "counts", _("Deliveries"), sort=["failed", "pending"], template="integrations/counts.html", exported=False
        ),
        Column("delivered", _("Delivered"), on_page=False),
        Column("pending", _("Waiting"), on_page=False),
        Column("failed", _("Failed"), on_page=False),
    ],
    empty=_("There is no webhook yet. Add the address at which your software listens."),
    search=("url", "owner__name"),
    filters=[filters.customer()],
)

DELIVERIES = Listing(
    "deliveries",
    [
        Column("created_at", _("When"), css="nowrap"),
        Column(
            "about",
            _("Event"),
            lambda delivery: delivery.about["name"],
            sort=["event"],
            under=[Column("type", _("Type"), lambda delivery: delivery.event), Column("id", _("Id"))],
        ),
        Column(
            "state",
            _("State"),
            tone=lambda delivery: _TONES[delivery.state],
            under=[Column("failure", _("Failure"))],
        ),
        Column("attempts", _("Attempts"), template="integrations/attempts.html"),
        Column("attempted_at", _("Last attempt"), on_page=False),
        Column("status", _("Last status"), on_page=False),
        Column("next_attempt_at", _("Next attempt"), on_page=False),
        Column("resend", _("Send again"), template="integrations/resend.html", exported=False),
    ],
    empty=_("Nothing was sent in the last 30 days. A test shows whether the receiver works."),
    search=("about__name", "id"),
    filters=[
        filters.choice("state", _("State"), Delivery.State.choices),
        filters.choice("event", _("Event"), [(value, value) for value in Event.values]),
    ],
)
