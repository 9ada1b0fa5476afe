"""The messages of all orders."""

from django.db.models import Q
from django.utils.text import Truncator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from lims.correspondence.messages import WAITING
from lims.correspondence.models import Message
from lims.labs.roles import Right
from lims.portal import filters
from lims.portal.columns import Column, to
from lims.portal.listing import Listing


def _state(message: Message) -> str:
    if not message.is_waiting:
        return gettext("Answered") if message.needs_answer else ""
    return gettext("Awaits the lab") if message.from_customer else gettext("Awaits the customer")


MESSAGES = Listing(
    "messages",
    [
        Column(
            "text",
            _("Message"),
            show=lambda message: Truncator(message.text).chars(140),
            sort=(),
            link=to("conversation", "order_id"),
            under=[Column("files", _("Attachments"), lambda m: ", ".join(a.file.name for a in m.attachments.all()))],
        ),
        Column("order__number", _("Order"), link=to("order", "order_id"), css="nowrap"),
        Column("order__customer__name", _("Customer"), right=Right.READ),
        Column("written_by__name", _("From")),
        Column("created_at", _("Sent"), css="nowrap"),
        Column("state", _("Answer"), _state, tone=lambda message: "warn" if message.is_waiting else "plain"),
    ],
    empty=_("There are no messages yet. Write one on an order’s page."),
    search=("text", "order__number", "order__reference", "written_by__name", "attachments__file__name"),
    filters=[
        filters.cases(
            "awaits",
            _("Awaits an answer from"),
            {
                "lab": (_("The lab"), WAITING & Q(from_customer=True)),
                "customer": (_("The customer"), WAITING & Q(from_customer=False)),
            },
        ),
        filters.customer("order__customer"),
        *filters.days("created_at"),
    ],
)
