"""A lab's e-mail to its members."""

import logging
from collections.abc import Iterable
from smtplib import SMTPRecipientsRefused
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage, get_connection
from django.urls import reverse

from lims.labs.models import Membership
from lims.labs.roles import Right, Role
from lims.labs.tenancy import current_lab

logger = logging.getLogger(__name__)


def members_with(*roles: Role) -> list[Membership]:
    return list(Membership.objects.filter(roles__overlap=list(roles)).select_related("user", "lab"))


def link(page: str, *arguments: Any) -> str:
    """The whole address of a page of the current lab. A record among the arguments stands for its id."""
    parts = [getattr(argument, "pk", argument) for argument in arguments]
    return settings.PUBLIC_URL + reverse(page, args=[current_lab().slug, *parts])


def send(subject: str, text: str, *, to: Iterable[Membership]) -> bool:
    """Inside a lab: one plain-text message to each of those who may still enter it.

    This waits for the mail server, and raises OSError if that fails. So call it from periodic work, outside any
    service, and note afterwards that it was sent. It is False if the server took the message for nobody.
    """
    lab = current_lab()
    addresses = {m.user.email for m in to if m.lab_id == lab.pk and m.user.is_active and m.may(Right.ENTER)}
    if not addresses:
        return False
    taken = 0
    subject = " ".join(f"[{lab.name}] {subject}".split())[:200]
    with get_connection() as connection:
        for address in sorted(addresses):
            message = EmailMessage(subject, text, to=[address], headers={"Auto-Submitted": "auto-generated"})
            try:
                taken += connection.send_messages([message])
            except (SMTPRecipientsRefused, ValueError) as error:
                # Trying again would not help this one, and would repeat the message to the others.
                logger.warning("No mail could be sent to %s: %s", address, error)
    return taken > 0
