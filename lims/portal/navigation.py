"""The menu, and what every template knows."""

from types import SimpleNamespace
from typing import Any, NamedTuple

from django.http import HttpRequest

from lims.administration import logos
from lims.labs.models import Membership
from lims.labs.roles import Right
from lims.portal.routing import lab_url

# Each page is its section, its label, its route and the right that shows it. A section opens at its first page.
MENU = (
    ("Work", "Review", "review", Right.APPROVE),
    ("Work", "Worklist", "worklist", Right.READ),
    ("Work", "Live", "board", Right.READ),
    ("Work", "Programmes", "programmes", Right.READ),
    ("Work", "Batteries", "batteries", Right.READ),
    ("Work", "Inbox", "inbox", Right.TEST),
    ("Planning", "Dashboard", "dashboard", Right.READ),
    ("Planning", "Chart", "planning", Right.READ),
    ("Planning", "Forecast", "forecast", Right.READ),
    ("Planning", "Warnings", "warnings", Right.READ),
    ("Planning", "Capacity", "resources", Right.READ),
    ("Planning", "Working hours", "working_hours", Right.READ),
    ("Orders", "Orders", "orders", Right.ENTER),
    ("Orders", "Messages", "messages", Right.ENTER),
    ("Orders", "Products", "products", Right.ENTER),
    ("Orders", "Packing slips", "slips", Right.ENTER),
    ("Certificates", "Certificates", "certificates", Right.ENTER),
    ("Equipment", "Instruments", "equipment", Right.READ),
    ("Equipment", "Stations", "stations", Right.READ),
    ("Equipment", "Jobs", "jobs", Right.READ),
    ("Equipment", "Alarms", "alarms", Right.READ),
    ("Equipment", "Places", "places", Right.READ),
    ("Quality", "Nonconformities", "quality", Right.READ),
    ("Quality", "Competence", "competence", Right.READ),
    ("Quality", "Overrides", "all_overrides", Right.READ),
    ("Quality", "Custody", "moves", Right.READ),
    ("Quality", "Uncertainty", "uncertainty", Right.READ),
    ("Quality", "Standards", "own_standards", Right.READ),
    ("Quality", "Audit log", "audit", Right.READ),
    ("Quality", "Auditor’s desk", "desk", Right.READ),
    ("Settings", "The lab", "settings", Right.ADMINISTER),
    ("Settings", "Members", "members", Right.ADMINISTER),
    ("Settings", "Customers", "customers", Right.ADMINISTER),
    ("Settings", "Registrations", "registrations", Right.ADMINISTER),
    ("Settings", "Price list", "prices", Right.ADMINISTER),
    ("Settings", "Accredited scope", "scope", Right.ADMINISTER),
    ("Settings", "Signing keys", "signing", Right.ADMINISTER),
    ("Settings", "Webhooks", "webhooks", Right.ADMINISTER),
)
# A page belongs to the entry whose address its own begins with. These beginnings have no entry of their own.
_BELONGING = {
    "runs/": "programmes",
    "replacements/": "programmes",
    "quotations/": "orders",
    "uploads/": "inbox",
    "prompts/": "board",
    "quality/authorisations/": "competence",
    "quality/uncertainty-components/": "uncertainty",
}


class Link(NamedTuple):
    label: str
    url: str
    current: bool


def _menu(member: Membership, path: str) -> tuple[list[Link], list[Link]]:
    """The sections, and the pages of the current one. A customer's few pages need no sections."""
    root = lab_url("lab")
    path = next((lab_url(name) for start, name in _BELONGING.items() if path.startswith(root + start)), path)
    pages = [(section, label, lab_url(name)) for section, label, name, right in MENU if member.may(right)]
    here = max((url for *_, url in pages if path.startswith(url)), key=len, default=None)
    sections: dict[str, list[Link]] = {}
    for section, label, url in pages:
        sections.setdefault(label if member.customer_id else section, []).append(Link(label, url, url == here))
    current = next((links for links in sections.values() if any(link.current for link in links)), [])
    top = [Link(section, links[0].url, links is current) for section, links in sections.items()]
    return top, current if len(current) > 1 else []


def context(request: HttpRequest) -> dict[str, Any]:
    """`may.test` in a template asks whether the member has Right.TEST."""
    member = getattr(request, "member", None)
    if member is None:
        return {}
    menu, submenu = _menu(member, request.path)
    logo = logos.current()
    return {
        "member": member,
        "lab": member.lab,
        "may": SimpleNamespace(**{right.name.lower(): member.may(right) for right in Right}),
        "logo": logo and lab_url("logo", v=logo.sha256[:12]),
        "menu": menu,
        "submenu": submenu,
    }
