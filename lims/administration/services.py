from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from lims.administration import scope
from lims.audit import log
from lims.labs import clock
from lims.labs.access import memberships_of, new_token, token_hash
from lims.labs.models import ApiToken, Customer, Lab, Membership, User
from lims.labs.roles import Forbidden, Right, Role
from lims.labs.tenancy import current_lab, enter_lab, locked, service
from lims.labs.texts import validate
from lims.labs.versions import digest, require_seen
from standards import catalogue
from standards.errors import Refusal
from standards.fields import quoted, read_fields

_DETAILS = (
    "name",
    "address",
    "time_zone",
    "site",
    "accreditation",
    "accredited_scope",
    "time_stamp_url",
    "lead_days",
    "standard_settings",
)


def _authority(by: Membership | None) -> Membership | str:
    """A lab admin or, with no member, the operator at the command line."""
    if by is None:
        return log.OPERATOR
    by.require(Right.ADMINISTER)
    return by


def _check_details(lab: Lab) -> None:
    validate(lab, "slug", *_DETAILS)
    if lab.time_zone not in clock.zones():
        raise Refusal(
            _("{time_zone} is no time zone. Write it like Europe/Berlin.").format(time_zone=quoted(lab.time_zone)),
            field="time_zone",
        )
    if lab.lead_days > 14:
        raise Refusal(
            _("More than 14 days would leave customers too little time to send batteries."), field="lead_days"
        )
    lab.accredited_scope = scope.read(lab.accredited_scope)
    lab.standard_settings = {
        catalogue.find(name).name: log.jsonable(read_fields(catalogue.find(name).setting_fields, values, name))
        for name, values in lab.standard_settings.items()
    }


@transaction.atomic
def create_lab(*, slug: str, is_demo: bool = False, **details: Any) -> Lab:
    lab = Lab(slug=slug, is_demo=is_demo, **details)
    _check_details(lab)
    if Lab.objects.filter(slug__iexact=slug).exists():
        raise Refusal(_("There is a lab {slug} already.").format(slug=quoted(slug)), field="slug")
    lab.save()
    with enter_lab(lab):
        log.record(log.OPERATOR, "lab.created", lab, after={name: getattr(lab, name) for name in _DETAILS})
    return lab


def lab_version(lab: Lab, names: Iterable[str]) -> int:
    """Of the named details alone, since each form holds only some."""
    return digest({name: getattr(lab, name) for name in names if name in _DETAILS})


@service
def change_lab(*, version: int | None = None, by: Membership, **details: Any) -> Lab:
    by.require(Right.ADMINISTER)
    lab = locked(current_lab())
    require_seen(version, lab_version(lab, details))
    before = {
        name: getattr(lab, name) for name in _DETAILS if details.get(name, getattr(lab, name)) != getattr(lab, name)
    }
    for name in before:
        setattr(lab, name, details[name])
    _check_details(lab)
    if before:
        lab.save()
        log.record(by, "lab.changed", lab, before=before, after={name: getattr(lab, name) for name in before})
    return lab


def settings_version(lab: Lab, standard: str) -> int:
    return digest(lab.standard_settings.get(standard))


@service
def set_standard_settings(
    *, standard: str, values: Mapping[str, Any], version: int | None = None, by: Membership
) -> Lab:
    by.require(Right.ADMINISTER)
    lab = locked(current_lab())
    require_seen(version, settings_version(lab, standard))
    return change_lab(standard_settings={**lab.standard_settings, standard: values}, by=by)


@service
def require_second_factor(*, required: bool, by: Membership) -> None:
    by.require(Right.ADMINISTER)
    if required and by.user.second_factor_since is None:
        raise Refusal(_("Set up your own second factor first, on your account page."))
    lab = locked(current_lab())
    if lab.requires_second_factor != required:
        lab.requires_second_factor = required
        lab.save()
        before, after = ({"requires_second_factor": value} for value in (not required, required))
        log.record(by, "lab.changed", lab, before=before, after=after)


@service
def add_customer(*, name: str, address: str = "", by: Membership | None) -> Customer:
    actor = _authority(by)
    customer = Customer()
    log.record(actor, "customer.added", customer, after=_save_customer(customer, name, address))
    return customer


def customer_version(customer: Customer) -> int:
    return digest([customer.name, customer.address])


@service
def change_customer(
    *, customer: Customer, name: str, address: str = "", version: int | None = None, by: Membership
) -> Customer:
    """Documents that are signed already keep the old name and address, until they are amended."""
    by.require(Right.ADMINISTER)
    customer = locked(customer)
    require_seen(version, customer_version(customer))
    before = {"name": customer.name, "address": customer.address}
    after = _save_customer(customer, name, address)
    if after != before:
        log.record(by, "customer.changed", customer, before=before, after=after)
    return customer


def _save_customer(customer: Customer, name: str, address: str) -> dict[str, str]:
    customer.name, customer.address = name.strip(), address.strip()
    validate(customer, "name", "address")
    if Customer.objects.filter(name__iexact=customer.name).exclude(pk=customer.pk).exists():
        raise Refusal(_("There is a customer {name} already.").format(name=quoted(name)), field="name")
    customer.save()
    return {"name": customer.name, "address": customer.address}


def create_user(*, email: str, name: str, password: str) -> User:
    """A person has one account for all labs."""
    if User.objects.filter(email__iexact=email.strip()).exists():
        raise Refusal(_("This address has an account. Sign in to it, then open the invitation again."), field="email")
    user = User(email=email.strip().lower(), name=name.strip())
    validate(user, "email", "name")
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise Refusal(" ".join(error.messages), field="password") from None
    user.set_password(password)
    user.save()
    return user


def check_roles(roles: Sequence[Role], customer: Customer | None, expires_on: date | None) -> None:
    if (Role.CUSTOMER in roles) != (customer is not None) or (customer and len(roles) > 1):
        raise Refusal(_("A customer's member belongs to one company, and has no other role."), field="roles")
    if Role.AUDITOR in roles and (len(roles) > 1 or expires_on is None):
        raise Refusal(_("An auditor has no other role, and needs a last day of access."), field="roles")


@service
def set_membership(
    *,
    user: User,
    name: str,
    roles: Sequence[Role],
    customer: Customer | None = None,
    expires_on: date | None = None,
    version: int | None = None,
    by: Membership | None,
) -> Membership:
    """Give a person their roles in this lab. No roles end their access, and their records stay."""
    actor = _authority(by)
    if roles:
        check_roles(roles, customer, expires_on)
    if by and by.user_id == user.pk and (Role.LAB_ADMIN not in roles or expires_on):
        raise Refusal(_("You cannot end your own role as lab admin. Ask another admin."), field="roles")
    member = Membership.objects.filter(user=user).first() or Membership(lab=current_lab(), user=user, roles=[])
    require_seen(version, member_version(member))
    before = {} if member._state.adding else _terms(member)
    if Role.LAB_ADMIN not in roles or expires_on:
        _keep_an_admin(member)
    member.name, member.roles, member.expires_on = name.strip(), list(roles), expires_on
    # Whoever leaves keeps their company, or they would be taken for one of the lab's people.
    member.customer = customer if roles else member.customer
    validate(member, "name")
    member.save()
    log.record(actor, "member.changed" if before else "member.added", member, before=before, after=_terms(member))
    if not roles:
        # Else they would work again if the person came back.
        revoke_tokens(member=member, by=actor)
    return member


def _keep_an_admin(leaving: Membership) -> None:
    if list(Membership.objects.filter(roles__contains=[Role.LAB_ADMIN], expires_on=None)) == [leaving]:
        raise Refusal(
            _("The lab needs a lab admin without a last day. Give someone else that role first."), field="roles"
        )


def member_version(member: Membership) -> int:
    return digest(_terms(member))


def _terms(member: Membership) -> dict[str, Any]:
    customer = member.customer.name if member.customer else None
    return {"name": member.name, "roles": member.roles, "customer": customer, "expires_on": member.expires_on}


@service
def issue_token(*, name: str, read_only: bool = False, expires_on: date | None = None, by: Membership) -> str:
    """A token that acts as the member. It is shown this once."""
    by.require(Right.ENTER)
    secret = new_token("plb")
    token = ApiToken(
        member=by, name=name.strip(), sha256=token_hash(secret), read_only=read_only, expires_on=expires_on
    )
    validate(token, "name")
    if token.has_expired:
        raise Refusal(_("This day has passed."), field="expires_on")
    token.save()
    log.record(by, "token.issued", token, after={"read_only": read_only, "expires_on": expires_on})
    return secret


@service
def revoke_token(*, token: ApiToken, by: Membership) -> None:
    token = locked(token)
    if token.member_id != by.pk:
        raise Forbidden(_("Only its owner may revoke a token."))
    if token.revoked_at is None:
        _revoke(token, by)


@service
def revoke_tokens(*, member: Membership, by: Membership | str) -> None:
    for token in member.tokens.filter(revoked_at=None):
        _revoke(token, by)


def revoke_tokens_in_all_labs(user: User) -> None:
    """Whoever had taken the account over may have made some. Access that has lapsed can be given again."""
    for member in sorted(memberships_of(user, even_ended=True), key=lambda member: member.lab_id):
        with enter_lab(member.lab):
            revoke_tokens(member=member, by=member)


def _revoke(token: ApiToken, by: Membership | str) -> None:
    token.revoked_at = clock.now()
    token.save()
    log.record(by, "token.revoked", token)
