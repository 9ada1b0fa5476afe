"""Whether a member gets e-mail about orders."""

from rest_framework import serializers as s

from lims.api.bodies import Body
from lims.api.shapes import Shape
from lims.api.subject import Subject
from lims.correspondence import posting
from lims.labs.models import Membership
from lims.labs.roles import Right


class MailChoiceSerializer(Shape):
    wanted = s.BooleanField()


class NewMailChoiceSerializer(Body):
    wanted = s.BooleanField()


subject = Subject("me")


@subject.get("mail/", Right.ENTER, gives=MailChoiceSerializer)
def get_mail_choice(by: Membership) -> dict[str, bool]:
    """Whether the member gets e-mail about orders."""
    return {"wanted": posting.wants_mail(by)}


@subject.post("mail/", Right.ENTER, takes=NewMailChoiceSerializer, gives=MailChoiceSerializer)
def choose_mail(wanted: bool, by: Membership) -> dict[str, bool]:
    """Switch it on or off. That results or a document were withdrawn or replaced is told in any case."""
    posting.choose_mail(wanted=wanted, by=by)
    return {"wanted": wanted}
