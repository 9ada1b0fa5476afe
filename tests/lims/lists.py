"""What every list has to do, checked on a lab that has a row of everything."""

import csv
import html
import io
import re

from django.db import connection
from django.test.utils import CaptureQueriesContext

from lims.portal.navigation import MENU

# Pages of the menu whose tables are no lists of records.
NOT_LISTS = {"board", "dashboard"}


def exported(client, address, **query):
    answer = client.get(address, {**query, "export": "csv"})
    assert answer["Content-Type"] == "text/csv", address
    return list(csv.reader(io.StringIO(answer.getvalue().decode("utf-8-sig"))))


def queries(client, address, **query):
    with CaptureQueriesContext(connection) as captured:
        assert client.get(address, query).status_code == 200
    return [each["sql"] for each in captured]


def check_all(lab, member):
    """Sort, filter and export each list of the member's menu. Returns the names of those that had rows."""
    client, checked = lab.client(member), set()
    for name in (name for _, _, name, right in MENU if member.may(right) and name not in NOT_LISTS):
        address = lab.url(name)
        answer = client.get(address)
        assert answer.status_code == 200, name
        if "listing" not in answer.context:
            assert "<table" not in answer.text, f"{name} has a table that is no Listing"
        elif check(client, address, answer):
            checked.add(name)
    return checked


def check(client, address, answer):
    listing, page = answer.context["listing"], answer.context["page"]
    headings, *rows = exported(client, address)
    assert len(set(headings)) == len(headings), address
    assert len(rows) == len(page) or listing.page.next, address
    assert sum("SIMULATED" in row for row in rows[: len(page)]) <= answer.text.count("SIMULATED"), address
    assert listing.sortable and listing.listing.search, address
    for name in listing.sortable:
        assert sorted(exported(client, address, sort=f"-{name}")[1:]) == sorted(rows), (address, name)
    for name, options in re.findall(r'<select name="(\w+)" id="list-.*?>(.*?)</select>', answer.text, re.DOTALL):
        values = re.findall(r'value="([^"]+)"', options)
        # Records, unlike cases, all take the same path.
        for value in values[:1] if hasattr(listing.form.fields[name], "queryset") else values:
            assert exported(client, address, **{name: html.unescape(value)})[0] == headings
    assert exported(client, address, q="nowhere to be found") == [headings], address
    return bool(rows)
