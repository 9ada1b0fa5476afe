"""Putting markup, quotes and a formula into every text field, and finding where they stop being text."""

import csv
import io
import re
import zipfile
from contextlib import ExitStack, contextmanager
from html.parser import HTMLParser
from unittest.mock import patch

from django.apps import apps
from django.db import models

from tests.lims.certificates.documents import pages
from tests.lims.full_lab import MARK, SECRET

# The program writes these, and reads them back. Every other text field counts as typed, new ones too.
_NOT_TYPED = re.compile(
    r"password|email|slug|time_zone|.*sha256|.*hash|media_type|action|subject_type|standard_name|key|step|test|clause"
    r"|kind|verdict|wanted|signature|fingerprint|private_key|certificate|issuers|time_stamp_url"
    r"|(Replacement\.reason|Hold\.source|Battery\.code|Certificate\.code|Plan\.outlook|Plan\.layout)"
)


@contextmanager
def in_every_text_field():
    """Each typed field comes out of the database with SECRET in front, whether or not the lab has filled it in."""
    with ExitStack() as patches:
        for model in (model for model in apps.get_models() if model.__module__.startswith("lims.")):
            for field in model._meta.fields:
                typed = isinstance(field, models.CharField | models.TextField) and not field.choices
                if typed and not any(map(_NOT_TYPED.fullmatch, (field.name, f"{model.__name__}.{field.name}"))):
                    patches.enter_context(patch.object(field, "from_db_value", _prefixed, create=True))
        yield


def _prefixed(value, *_):
    return None if value is None else SECRET + value


class Forms(HTMLParser):
    """What each form of a page would send with SECRET in all its text boxes."""

    def __init__(self, page):
        super().__init__()
        self._forms = [({}, {})]
        self.feed(page)
        self.filled = [(form, data) for form, data in self._forms if SECRET in data.values()]

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self._forms.append((given, {}))
        elif tag in ("input", "textarea", "button") and "name" in given:
            typed = tag != "button" and given.get("type", "text") in ("text", "search", "email")
            self._forms[-1][1].setdefault(given["name"], SECRET if typed else given.get("value") or "")


def read(content, kind):
    """The sort of document, how often SECRET stands in it as text, and how often it has become something else."""
    if content.startswith(b"%PDF"):
        text = "".join("".join(pages(content)).split())
        return "pdf", text.count(SECRET), text.count(MARK) - text.count(SECRET)
    if content.startswith(b"PK"):
        packed = zipfile.ZipFile(io.BytesIO(content))
        if "index.html" in packed.namelist():
            return "bundle", *read(packed.read("index.html"), "text/html")[1:]
        cells = b"".join(packed.read(name) for name in packed.namelist() if name.endswith(".xml")).decode()
        return "workbook", cells.count(f"&lt;{MARK}&gt;"), len(re.findall(f"<f[ >]|<{MARK}", cells))
    text = content.decode(errors="replace")
    if kind.startswith("text/html"):
        # Escaped not at all, or twice, or with its quotes left open.
        broken = re.findall(f"<{MARK}|&amp;lt;{MARK}|{MARK}&gt;\"'", text, re.IGNORECASE)
        return "page", text.count(f"&lt;{MARK}&gt;"), len(broken)
    if kind.startswith("text/csv"):
        cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row if MARK in cell]
        return "csv", sum(SECRET in cell for cell in cells), sum(cell.startswith("=") for cell in cells)
    return "other", 0, 0
