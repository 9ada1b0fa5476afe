"""Who may do what."""

from enum import Enum

from django.db import models

from standards.errors import Refusal


class Role(models.TextChoices):
    CUSTOMER = "customer"
    TECHNICIAN = "technician"
    REVIEWER = "reviewer"
    SIGNATORY = "signatory"
    QUALITY_MANAGER = "quality_manager", "Quality manager"
    LAB_ADMIN = "lab_admin", "Lab admin"
    AUDITOR = "auditor"


class Right(Enum):
    """Each right, as the words that complete "You may not …", and the roles that have it."""

    ENTER = ("enter this lab", *Role)
    READ = ("see the lab's records", *(role for role in Role if role != Role.CUSTOMER))
    ORDER = ("place orders", Role.CUSTOMER, Role.TECHNICIAN, Role.QUALITY_MANAGER, Role.LAB_ADMIN)
    DECIDE_ORDERS = ("accept or decline orders", Role.TECHNICIAN, Role.QUALITY_MANAGER, Role.LAB_ADMIN)
    TEST = ("receive batteries or record tests", Role.TECHNICIAN)
    APPROVE = ("approve or void records", Role.REVIEWER, Role.SIGNATORY, Role.QUALITY_MANAGER)
    SIGN = ("sign or withdraw certificates", Role.SIGNATORY)
    RELEASE = ("release or withdraw interim results", Role.SIGNATORY, Role.QUALITY_MANAGER)
    CORRESPOND = ("write messages", *(role for role in Role if role != Role.AUDITOR))
    KEEP_EQUIPMENT = ("change the equipment register", Role.TECHNICIAN, Role.QUALITY_MANAGER, Role.LAB_ADMIN)
    WRITE_METHODS = ("write the lab's own standards", Role.TECHNICIAN, Role.REVIEWER, Role.QUALITY_MANAGER)
    AUTHORISE = ("authorise people", Role.QUALITY_MANAGER, Role.LAB_ADMIN)
    PLAN = ("set the working hours", Role.QUALITY_MANAGER, Role.LAB_ADMIN)
    REPORT = ("open nonconformities", *(role for role in Role if role not in (Role.CUSTOMER, Role.AUDITOR)))
    MANAGE_QUALITY = ("grant overrides, set uncertainties or decide nonconformities", Role.QUALITY_MANAGER)
    INTEGRATE = ("set up webhooks", Role.CUSTOMER, Role.LAB_ADMIN)
    ADMINISTER = ("change the lab's settings or members", Role.LAB_ADMIN)

    def __init__(self, action: str, *roles: Role) -> None:
        self.action = action
        self.roles = roles


class Forbidden(Refusal):
    """Refused because of who is asking."""
