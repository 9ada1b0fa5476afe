"""The demonstration's accounts: one for each role in each lab."""

from django.utils.crypto import salted_hmac

from lims.labs.roles import Role


def email_of(slug: str, role: Role) -> str:
    return f"{role.replace('_', '-')}@{slug}.example"


def password() -> str:
    """One for all accounts, and another in each data folder."""
    return f"demo-{salted_hmac('plumbline.demo', 'password', algorithm='sha256').hexdigest()[:12]}"
