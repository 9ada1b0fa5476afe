"""The files that messages carry."""

from django.http import FileResponse

from lims.api.subject import Subject
from lims.api.subjects.files import download
from lims.correspondence.messages import attachments_for
from lims.correspondence.models import Attachment
from lims.labs.models import Membership
from lims.labs.roles import Right

subject = Subject("attachments", Attachment, attachments_for)


@subject.get("{id}/", Right.ENTER, gives="*/*")
def download_attachment(attachment: Attachment, by: Membership) -> FileResponse:
    """The bytes of a message's attachment, as they came."""
    return download(attachment.file)
