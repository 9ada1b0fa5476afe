"""What there is to measure in a filled installation, and who may ask for it."""

import re
import uuid
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import connection
from django.test import Client
from django.urls import reverse

from lims.administration.services.members import set_membership
from lims.administration.services.tokens import issue_token
from lims.audit.models import Entry
from lims.equipment.models import Instrument
from lims.integrations.models import Webhook
from lims.labs import clock
from lims.labs.models import Lab, Membership, User
from lims.labs.roles import Role
from lims.labs.tenancy import enter_lab
from lims.orders.models import Programme
from lims.runs.models import Run
from lims.samples.models import Battery, Place
from tests.lims.routes import api_lists, counted, plain_pages

_STAFF = (Role.TECHNICIAN, Role.REVIEWER, Role.SIGNATORY, Role.QUALITY_MANAGER, Role.LAB_ADMIN)


def survey() -> dict[str, Any]:
    """The largest lab comes first."""
    labs = []
    for lab in Lab.objects.order_by("slug"):
        with enter_lab(lab):
            labs.append(_described(lab))
    with enter_lab(Lab.objects.get(slug=labs[0]["slug"])):
        longest = Programme.objects.filter(standing__verdict="pass", state=Programme.State.CLOSED).earliest(
            "created_at"
        )
        battery = longest.batteries.earliest("code")
    version = connection.cursor().execute("SHOW server_version").fetchone()[0].split()[0]
    return {"labs": labs, "reads": dict(_reads(labs[0], longest, battery)), "postgres": version}


def _described(lab: Lab) -> dict[str, Any]:
    members = {
        role: Membership.objects.filter(roles=[role]).earliest("created_at") for role in (*_STAFF, Role.CUSTOMER)
    }
    return {
        "slug": lab.slug,
        "sizes": {model.__name__: model.objects.count() for model in (Battery, Run, Entry)},
        "as": {role.value: _credentials(member) for role, member in members.items()}
        | {"staff": _credentials(_with_every_role(lab))},
        "instrument": str(Instrument.objects.get(code="CY-1").pk),
        "place": str(Place.objects.get().pk),
        "webhook": str(Webhook.objects.get().pk),
        "ready": [str(pk) for pk in Programme.objects.filter(standing__ready=True).values_list("pk", flat=True)],
    }


def _with_every_role(lab: Lab) -> Membership:
    if found := Membership.objects.filter(roles__contains=list(_STAFF)).first():
        return found
    user = User.objects.create(email=f"{uuid.uuid4().hex}@{lab.slug}.example", name="All roles")
    return set_membership(user=user, name=user.name, roles=_STAFF, by=None)


def _credentials(member: Membership) -> dict[str, str]:
    """Headers that open both the pages and the API."""
    client, cookie = Client(), settings.SESSION_COOKIE_NAME
    client.force_login(member.user)
    token = issue_token(name="Benchmark", expires_on=clock.today() + timedelta(days=1), by=member)
    return {"Cookie": f"{cookie}={client.cookies[cookie].value}", "Authorization": f"Bearer {token}"}


def _reads(lab: dict[str, Any], programme: Programme, battery: Battery) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each by its name. The rare words are those of the oldest programme, and most rows hold the common ones."""
    slug = lab["slug"]
    terms = {
        "for a product": programme.product_name,
        "for a battery": battery.code,
        "for a common digit": "2",
        "for a common letter": "e",
    }
    asked = [(f"Page {name}", "staff", reverse(name, args=[slug])) for name in plain_pages()]
    asked += [
        (f"Page {name}, as customer", "customer", reverse(name, args=[slug])) for name in ("orders", "certificates")
    ]
    asked += [
        ("Page matrix", "staff", reverse("programme", args=[slug, programme.pk])),
        ("Page instrument", "staff", reverse("instrument", args=[slug, lab["instrument"]])),
        ("Page place", "staff", reverse("place", args=[slug, lab["place"]])),
        ("Page webhook", "staff", reverse("webhook", args=[slug, lab["webhook"]])),
        ("Page history", "staff", reverse("history", args=[slug, programme.pk])),
        *((f"Page search, {how}", "staff", f"{reverse('search', args=[slug])}?q={q}") for how, q in terms.items()),
        *((f"API search, {how}", "staff", f"/api/v1/search/?q={q}") for how, q in terms.items()),
        ("API matrix", "staff", f"/api/v1/programmes/{programme.pk}/matrix/"),
        *((f"API {name}", "staff", f"/api/v1/planning/{name}/") for name in ("dashboard", "chart", "warnings")),
    ]
    for address, searches in api_lists():
        name = f"API {address.removeprefix('/api/v1/').strip('/')}"
        asked += [(name, "staff", address)]
        asked += [(f"{name}, {how}", "staff", f"{address}?search={q}") for how, q in terms.items() if searches]
    for name, who, address in asked:
        client = Client(headers={"Host": "localhost", **lab["as"][who]})
        client.cookies.load(lab["as"][who]["Cookie"])
        client.get(address)
        answer, queries = counted(client, address)
        assert answer.status_code < 500, address
        if answer.status_code != 200 or answer.streaming:
            continue
        if name.startswith("API"):
            rows = len(answer.json().get("results", ()))
        else:
            rows = sum(body.count("<tr") for body in re.findall("<tbody.*?</tbody>", answer.text, re.DOTALL))
            if 'id="list-q"' in answer.text and "?" not in address:
                asked += [(f"{name}, {how}", who, f"{address}?q={q}") for how, q in terms.items()]
        yield name, {"as": who, "address": address, "queries": len(queries), "rows": rows}
