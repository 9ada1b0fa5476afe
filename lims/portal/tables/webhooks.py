"""Webhooks, and what was sent to one."""

from django.utils.text import Truncator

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
            "Receiver",
            show=lambda webhook: Truncator(webhook.url).chars(70),
            css="hash",
            link=to("webhook"),
            under=[Column("events", "Events", lambda webhook: ", ".join(webhook.events))],
        ),
        Column("owner__name", "Owner", under=[Column("customer__name", "Customer")]),
        Column("counts", "Deliveries", sort=["failed", "pending"], template="integrations/counts.html", exported=False),
        Column("delivered", "Delivered", on_page=False),
        Column("pending", "Waiting", on_page=False),
        Column("failed", "Failed", on_page=False),
    ],
    empty="There is no webhook yet. Add the address at which your software listens.",
    search=("url", "owner__name"),
    filters=[filters.customer()],
)

DELIVERIES = Listing(
    "deliveries",
    [
        Column("created_at", "When", css="nowrap"),
        Column(
            "about",
            "Event",
            lambda delivery: delivery.about["name"],
            sort=["event"],
            under=[Column("type", "Type", lambda delivery: delivery.event), Column("id", "Id")],
        ),
        Column(
            "state",
            "State",
            tone=lambda delivery: _TONES[delivery.state],
            under=[Column("failure", "Failure")],
        ),
        Column("attempts", "Attempts", template="integrations/attempts.html"),
        Column("attempted_at", "Last attempt", on_page=False),
        Column("status", "Last status", on_page=False),
        Column("next_attempt_at", "Next attempt", on_page=False),
        Column("resend", "Send again", template="integrations/resend.html", exported=False),
    ],
    empty="Nothing was sent in the last 30 days. A test shows whether the receiver works.",
    search=("about__name", "id"),
    filters=[
        filters.choice("state", "State", Delivery.State.choices),
        filters.choice("event", "Event", [(value, value) for value in Event.values]),
    ],
)
