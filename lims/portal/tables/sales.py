"""Products, packing slips and registrations."""

from django.db.models import Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from lims.labs import clock
from lims.labs.roles import Right
from lims.orders.models import Order, Programme
from lims.portal import filters
from lims.portal.columns import Column, day_column, to
from lims.portal.listing import Listing
from lims.sales.models import Registration

PRODUCTS = Listing(
    "products",
    [
        Column("name", _("Product"), link=to("product"), under=[Column("manufacturer", _("Manufacturer"))]),
        Column("designation", _("Ratings")),
        Column("standard_name", _("Standard")),
        Column("customer__name", _("Customer"), right=Right.READ),
        Column("order", _("Action"), template="sales/cells/order.html", exported=False, right=Right.ORDER),
    ],
    empty=_("There is no product yet. Keep a battery's ratings here, and order its tests without typing them again."),
    search=("name", "manufacturer", "designation", "standard_name", "customer__name"),
    filters=[
        filters.cases(
            "show",
            _("Show"),
            {"current": (_("In use"), Q(retired=False)), "retired": (_("Retired"), Q(retired=True))},
            default="current",
        ),
        filters.customer(),
    ],
)


def _completion(programme: Programme) -> object:
    if programme.order.state == Order.State.DECLINED:
        return gettext("Declined")
    return clock.local(programme.completed_at).date() if programme.completed_at else gettext("Not yet")


_DECLINED = Q(order__state=Order.State.DECLINED)

# Customers see this list, so nothing in it may depend on a result or on a programme's being closed.
PRODUCT_PROGRAMMES = Listing(
    "programmes",
    [
        Column(
            "number",
            _("Programme"),
            link=to("order", "order_id"),
            under=[Column("standard_name", _("Standard"))],
            css="nowrap",
        ),
        day_column("created_at", _("Ordered")),
        Column("completed_at", _("Completed"), _completion, sort=["completed_at"]),
    ],
    empty=_("No test of it has been ordered yet."),
    search=("number", "standard_name", "order__number", "order__reference"),
    filters=[
        filters.cases(
            "state",
            _("Progress"),
            {
                "open": (_("Not completed"), Q(completed_at=None) & ~_DECLINED),
                "completed": (_("Completed"), Q(completed_at__isnull=False)),
                "declined": (_("Declined"), _DECLINED),
            },
        )
    ],
)

SLIPS = Listing(
    "packing-slips",
    [
        Column("code", _("Slip"), link=to("slip"), css="nowrap"),
        Column(
            "programme__product_name",
            _("Product"),
            under=[Column("programme__order__number", _("Order"), link=to("order", "programme__order_id"))],
        ),
        Column("programme__order__customer__name", _("Customer"), right=Right.READ),
        Column("batteries", _("Batteries"), lambda slip: len(slip.batteries)),
        day_column("created_at", _("Made")),
        Column("programme__order__deliver_by", _("To arrive by")),
        Column("received_on", _("Received")),
    ],
    empty=_("There is no packing slip yet. Once the lab has accepted an order, make one on the order's page."),
    search=("code", "programme__number", "programme__product_name", "programme__order__customer__name"),
    filters=[
        filters.cases(
            "state",
            _("State"),
            {
                "expected": (_("Expected"), Q(received_on=None)),
                "received": (_("Received"), Q(received_on__isnull=False)),
            },
        ),
        filters.customer("programme__order__customer"),
    ],
)

_TONES = {"waiting": "warn", "accepted": "good", "declined": "plain"}
REGISTRATIONS = Listing(
    "registrations",
    [
        Column("company", _("Company"), link=to("registration")),
        Column("name", _("Person"), under=[Column("email", _("E-mail address"))]),
        day_column("created_at", _("Asked")),
        Column("state", _("State"), tone=lambda registration: _TONES[registration.state]),
    ],
    empty=_("Nobody has registered yet. A request appears here once its e-mail address is confirmed."),
    search=("company", "name", "email"),
    filters=[filters.choice("state", _("State"), Registration.State.choices[1:])],
)
