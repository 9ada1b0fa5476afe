"""The lab's members and customers."""

from django.db.models import Q

from lims.labs import clock
from lims.labs.roles import Role
from lims.portal import filters
from lims.portal.columns import Column, day_column, to
from lims.portal.listing import Listing
from lims.portal.routing import lab_url


def _ended() -> Q:
    return Q(roles=[]) | Q(expires_on__lt=clock.today())


MEMBERS = Listing(
    "members",
    [
        Column("name", "Member", link=to("member"), under=[Column("user__email", "E-mail address")]),
        Column("roles", "Roles", lambda person: person.role_names or "No access", sort=["roles"]),
        Column("customer__name", "Company", link=to("customer", "customer_id")),
        Column(
            "factor",
            "Second factor",
            lambda person: bool(person.user.second_factor_since),
            sort=["user__second_factor_since"],
        ),
        Column("expires_on", "Last day"),
    ],
    empty="There is no member yet.",
    search=("name", "user__email", "customer__name"),
    filters=[
        filters.cases("role", "Role", {role.value: (role.label, Q(roles__contains=[role])) for role in Role}),
        filters.cases("access", "Access", {"current": ("Current", lambda: ~_ended()), "ended": ("Ended", _ended)}),
        filters.customer(),
    ],
)

CUSTOMERS = Listing(
    "customers",
    [
        Column("name", "Company", link=to("customer"), under=[Column("address", "Address")]),
        Column("member_count", "Members", link=lambda company: lab_url("members", customer=company.pk)),
        Column("order_count", "Orders", link=lambda company: lab_url("orders", customer=company.pk)),
        day_column("created_at", "Since"),
    ],
    empty="There is no customer yet. Add a company, then invite a member for it.",
    search=("name", "address"),
)
