"""The mail of a registration. It waits for the mail server, so it is sent once the lab's write is committed."""

import logging
from collections.abc import Callable
from typing import TypeVar

from django.conf import settings
from django.core.mail import EmailMessage
from django.urls import reverse

from lims.labs import mail
from lims.labs.access import token_hash
from lims.labs.models import Lab
from lims.labs.roles import Role
from lims.labs.tenancy import current_lab, enter_lab
from lims.sales.models import Registration

logger = logging.getLogger(__name__)
T = TypeVar("T")


def mailed(lab: Lab, send: Callable[[T], None], about: T) -> bool:
    """Whether the mail server took it."""
    try:
        with enter_lab(lab):
            send(about)
    except (OSError, ValueError) as error:
        logger.warning("The mail about a registration could not be sent: %s", error)
        return False
    return True


def send_link(secret: str) -> None:
    """It repeats nothing that the stranger typed, who may have given someone else's address."""
    link = settings.PUBLIC_URL + reverse("registration_proof", args=[secret])
    text = (
        f"Someone asked to become a customer of {current_lab().name}, with this address. "
        f"If that was you, confirm it here within a day:\n\n{link}\n\nIf it was not you, do nothing.\n"
    )
    _send(Registration.objects.get(sha256=token_hash(secret)), "Confirm your address", text)


def tell_admins(registration: Registration) -> None:
    text = (
        f"{registration.name} ({registration.email}) asks to become a customer, for {registration.company}.\n\n"
        f"{mail.link('registration', registration)}\n"
    )
    mail.send("A registration awaits your answer", text, to=mail.members_with(Role.LAB_ADMIN))


def send_refusal(registration: Registration) -> None:
    text = f"{current_lab().name} has declined your registration. Its reason:\n\n{registration.answer}\n"
    _send(registration, "Your registration", text)


def _send(registration: Registration, subject: str, text: str) -> None:
    subject = " ".join(f"[{current_lab().name}] {subject}".split())
    EmailMessage(subject, text, to=[registration.email], headers={"Auto-Submitted": "auto-generated"}).send()
