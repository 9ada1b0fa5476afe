"""The lab's members and customers."""

from django.db.models import Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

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
        Column("name", _("Member"), link=to("member"), under=[Column("user__email", _("E-mail address"))]),
        Column("roles", _("Roles"), lambda person: person.role_names or gettext("No access"), sort=["roles"]),
        Column("customer__name", _("Company"), link=to("customer", "customer_id")),
        Column(
            "factor",
            _("Second factor"),
            lambda person: bool(person.user.second_factor_since),
            sort=["user__second_factor_since"],
        ),
        Column("expires_on", _("Last day")),
    ],
    empty=_("There is no member yet."),
    search=("name", "user__email", "customer__name"),
    filters=[
        filters.cases("role", _("Role"), {role.value: (role.label, Q(roles__contains=[role])) for role in Role}),
        filters.cases(
            "access", _("Access"), {"current": (_("Current"), lambda: ~_ended()), "ended": (_("Ended"), _ended)}
        ),
        filters.customer(),
    ],
)

CUSTOMERS = Listing(
    "customers",
    [
        Column("name", _("Company"), link=to("customer"), under=[Column("address", _("Address"))]),
        Column("member_count", _("Members"), link=lambda company: lab_url("members", customer=company.pk)),
        Column("order_count", _("Orders"), link=lambda company: lab_url("orders", customer=company.pk)),
        day_column("created_at", _("Since")),
    ],
    empty=_("There is no customer yet. Add a company, then invite a member for it."),
    search=("name", "address"),
)
