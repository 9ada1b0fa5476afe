from lims.administration.logos import change_logo
from lims.administration.models import Invitation
from tests.lims.laboratory import picture


def fill(lab, rows):
    change_logo(picture=picture(), by=lab.admin)
    return {"invited": Invitation.objects.first()}
