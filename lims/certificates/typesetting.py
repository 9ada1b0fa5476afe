"""Setting a snapshot as a PDF/A-3b."""

import threading

from django.template.loader import render_to_string
from weasyprint import HTML
from weasyprint.urls import URLFetcher

from lims.certificates.snapshot import Snapshot

# Pango and Fontconfig may not be used by two threads at once.
_ONE_AT_A_TIME = threading.Lock()


def typeset(snapshot: Snapshot) -> bytes:
    page = render_to_string("certificates/pdf/document.html", {"c": snapshot.content, "signing": snapshot.signing})
    with _ONE_AT_A_TIME:
        source = HTML(string=page, url_fetcher=URLFetcher(allowed_protocols=["data"]))
        return bytes(source.write_pdf(pdf_variant="pdf/a-3b"))
