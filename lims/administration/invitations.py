"""Joining a lab.

An admin never adds an account by its address. Nobody has checked that an address is its holder's, so another lab's
admin could have made that account, and would be let in.
"""

from collections.abc import Sequence
from datetime import date, timedelta

from lims.administration.models import Invitation
from lims.administration.services import check_roles, set_membership
from lims.audit import log
from lims.labs import clock
from lims.labs.access import new_token, token_hash
from lims.labs.models import Customer, Membership, User
from lims.labs.roles import Right, Role
from lims.labs.tenancy import service
from lims.labs.texts import validate
from standards.errors import Refusal

VALIDITY = timedelta(days=7)


@service
def invite(
    *,
    name: str,
    roles: Sequence[Role],
    customer: Customer | None = None,
    expires_on: date | None = None,
    by: Membership,
) -> str:
    """The secret of the link to hand over. It is shown this once."""
    by.require(Right.ADMINISTER)
    if not roles:
        raise Refusal("Choose a role.", field="roles")
    check_roles(roles, customer, expires_on)
    secret = new_token("invite")
    invitation = Invitation(
        name=name.strip(),
        roles=list(roles),
        customer=customer,
        expires_on=expires_on,
        sha256=token_hash(secret),
        invited_by=by,
    )
    validate(invitation, "name")
    invitation.save()
    log.record(
        by, "member.invited", invitation, after={"roles": invitation.roles, "customer": customer and customer.name}
    )
    return secret


def open_invitation(secret: str) -> Invitation | None:
    """It lapses with time, and when its sender is no longer an admin."""
    found = Invitation.objects.filter(
        sha256=token_hash(secret), accepted_at=None, created_at__gt=clock.now() - VALIDITY
    )
    return next((invitation for invitation in found if invitation.invited_by.may(Right.ADMINISTER)), None)


@service
def accept(*, secret: str, user: User) -> Membership:
    invitation = open_invitation(secret)
    if invitation is None:
        raise Refusal("This invitation has been used or has lapsed.")
    if Membership.objects.filter(user=user).exists():
        raise Refusal(f"{user.email} is a member of this lab already. If the invitation is for someone else, sign out.")
    invitation.accepted_at = clock.now()
    invitation.save()
    return set_membership(
        user=user,
        name=invitation.name,
        roles=[Role(role) for role in invitation.roles],
        customer=invitation.customer,
        expires_on=invitation.expires_on,
        by=invitation.invited_by,
    )
