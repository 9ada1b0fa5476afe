"""Finding out in which lab, and as whom, a request works."""

import hashlib
import secrets
import uuid

from lims.labs.models import ApiToken, Lab, Membership, User
from lims.labs.roles import Right
from lims.labs.tenancy import current_lab, database_setting


def memberships_of(user: User) -> list[Membership]:
    """The one question that spans labs. A policy of its own shows a user their own memberships."""
    with database_setting("plumbline.user", str(user.pk)):
        own = Membership._base_manager.filter(user=user).select_related("lab").order_by("lab__name")
        return [member for member in own if member.may(Right.ENTER)]


def member_for_user(user: User) -> Membership | None:
    return _admitted(Membership.objects.filter(user=user).select_related("lab", "user", "customer").first())


def member_for_token(token: str) -> Membership | None:
    tokens = ApiToken.objects.filter(sha256=token_hash(token), revoked_at=None)
    found = tokens.select_related("member__lab", "member__user", "member__customer").first()
    return _admitted(found.member if found else None)


def _admitted(member: Membership | None) -> Membership | None:
    return member if member and member.user.is_active and member.may(Right.ENTER) else None


def new_token(kind: str) -> str:
    """A secret that names its lab, so that it can be looked up from inside that lab."""
    return f"{kind}_{current_lab().pk.hex}_{secrets.token_hex(24)}"


def token_hash(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def lab_of_token(token: str) -> Lab | None:
    try:
        return Lab.objects.filter(pk=uuid.UUID(token.split("_")[1])).first()
    except (IndexError, ValueError):
        return None
