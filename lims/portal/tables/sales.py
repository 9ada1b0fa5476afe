"""Products, packing slips and registrations."""

from django.db.models import Q

from lims.labs.roles import Right
from lims.portal import filters
from lims.portal.columns import Column, day_column, to
from lims.portal.listing import Listing
from lims.sales.models import Registration

PRODUCTS = Listing(
    "products",
    [
        Column("name", "Product", link=to("product"), under=[Column("manufacturer", "Manufacturer")]),
        Column("designation", "Ratings"),
        Column("standard_name", "Standard"),
        Column("customer__name", "Customer", right=Right.READ),
        Column("order", "Action", template="sales/cells/order.html", exported=False, right=Right.ORDER),
    ],
    empty="There is no product yet. Keep a battery's ratings here, and order its tests without typing them again.",
    search=("name", "manufacturer", "designation", "standard_name", "customer__name"),
    filters=[
        filters.cases(
            "show",
            "Show",
            {"current": ("In use", Q(retired=False)), "retired": ("Retired", Q(retired=True))},
            default="current",
        ),
        filters.customer(),
    ],
)

SLIPS = Listing(
    "packing-slips",
    [
        Column("code", "Slip", link=to("slip"), css="nowrap"),
        Column(
            "programme__product_name",
            "Product",
            under=[Column("programme__order__number", "Order", link=to("order", "programme__order_id"))],
        ),
        Column("programme__order__customer__name", "Customer", right=Right.READ),
        Column("batteries", "Batteries", lambda slip: len(slip.batteries)),
        day_column("created_at", "Made"),
        Column("programme__order__deliver_by", "To arrive by"),
        Column("received_on", "Received"),
    ],
    empty="There is no packing slip yet. Once the lab has accepted an order, make one on the order's page.",
    search=("code", "programme__number", "programme__product_name", "programme__order__customer__name"),
    filters=[
        filters.cases(
            "state",
            "State",
            {"expected": ("Expected", Q(received_on=None)), "received": ("Received", Q(received_on__isnull=False))},
        ),
        filters.customer("programme__order__customer"),
    ],
)

_TONES = {"waiting": "warn", "accepted": "good", "declined": "plain"}
REGISTRATIONS = Listing(
    "registrations",
    [
        Column("company", "Company", link=to("registration")),
        Column("name", "Person", under=[Column("email", "E-mail address")]),
        day_column("created_at", "Asked"),
        Column("state", "State", tone=lambda registration: _TONES[registration.state]),
    ],
    empty="Nobody has registered yet. A request appears here once its e-mail address is confirmed.",
    search=("company", "name", "email"),
    filters=[filters.choice("state", "State", Registration.State.choices[1:])],
)
