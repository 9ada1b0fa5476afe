"""The menu, and what every template knows."""

from types import SimpleNamespace
from typing import Any

from django.http import HttpRequest

from lims.labs.roles import Right
from lims.portal.routing import lab_url

_MENU = (
    ("Worklist", "worklist", Right.READ),
    ("Live", "board", Right.READ),
    ("Inbox", "inbox", Right.TEST),
    ("Review", "review", Right.APPROVE),
    ("Programmes", "programmes", Right.READ),
    ("Orders", "orders", Right.ENTER),
    ("Certificates", "certificates", Right.ENTER),
    ("Stations", "stations", Right.READ),
    ("Equipment", "equipment", Right.READ),
    ("Standards", "own_standards", Right.READ),
    ("Quality", "quality", Right.READ),
    ("Audit log", "audit", Right.READ),
    ("Settings", "settings", Right.ADMINISTER),
)


def context(request: HttpRequest) -> dict[str, Any]:
    """`may.test` in a template asks whether the member has Right.TEST."""
    member = getattr(request, "member", None)
    if member is None:
        return {}
    menu = [(label, lab_url(name)) for label, name, right in _MENU if member.may(right)]
    return {
        "member": member,
        "lab": member.lab,
        "may": SimpleNamespace(**{right.name.lower(): member.may(right) for right in Right}),
        "menu": [(label, url, request.path.startswith(url)) for label, url in menu],
    }
