"""Telling a customer that a document was issued, amended or withdrawn. The audit log notes each message."""

from datetime import timedelta

from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet

from lims.audit import log
from lims.audit.models import Entry
from lims.certificates import selectors
from lims.certificates.models import Certificate
from lims.labs import clock, mail
from lims.labs.models import Membership
from lims.labs.roles import Right

_TOLD = "customer.told"
# So that setting up mail does not send the news of years.
_NEWS = timedelta(days=30)


def untold() -> QuerySet[Certificate]:
    """That one was superseded is told with its amendment."""
    since = clock.now() - _NEWS
    notes = Entry.objects.filter(subject_id=OuterRef("pk"), action=_TOLD)
    issued, withdrawn = (
        Q(state=state) & ~Exists(notes.filter(after__news=state))
        for state in (Certificate.State.ISSUED, Certificate.State.WITHDRAWN)
    )
    return (
        selectors.released().filter((issued & Q(issued_at__gt=since)) | (withdrawn & Q(ended_at__gt=since))).reverse()
    )


def told(certificate: Certificate) -> QuerySet[Entry]:
    return Entry.objects.filter(subject_id=certificate.pk, action=_TOLD).order_by("seq")


def tell(certificate: Certificate) -> None:
    """While the customer has no member to write to, the news waits."""
    order = certificate.programme.order
    members = Membership.objects.filter(customer=order.customer_id, user__is_active=True).select_related("user", "lab")
    if people := [member for member in members if member.may(Right.ENTER)]:
        subject, text = _news(certificate)
        mail.send(subject, f"{text}\n\n{mail.link('order', order)}\n", to=people)
        sent = {"news": certificate.state, "to": sorted(map(str, people))}
        unsent = "No mail server is set, so it was only written to the data folder."
        log.record(
            "Plumbline", _TOLD, certificate, after=sent, reason=unsent if "filebased" in settings.EMAIL_BACKEND else ""
        )


def _news(certificate: Certificate) -> tuple[str, str]:
    about = f"{certificate}, for {certificate.programme.product_name},"
    if certificate.state == Certificate.State.WITHDRAWN:
        text = f"{about} is withdrawn: {certificate.withdrawal_reason}\n\nDo not use it any more."
        return f"{certificate} is withdrawn", f"{text} Tell anyone to whom you gave it."
    if amends := certificate.frozen.content.amends:
        old = f"{amends.kind.lower()} {amends.number}"
        text = "\n".join([f"{about} replaces {old}.", "", *amends.reasons, *amends.changes])
        return (
            f"{certificate} replaces {old}",
            f"{text}\n\nUse only the new one, and pass it on to whoever has the old.",
        )
    return f"{certificate} is issued", f"{about} is ready to be downloaded."
