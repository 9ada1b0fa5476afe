from pathlib import Path

from playwright.sync_api import sync_playwright

from lims.audit.models import Entry
from tests.pages import CHROMIUM

PATIENCE_MS = 120_000


def test_an_auditor_gets_from_a_figure_to_the_calibration_certificate_in_three_clicks(passed, server):
    lab, content = passed.lab, passed.certificate.frozen.content
    session, (calibration,) = lab.client(lab.auditor).cookies["sessionid"], content.calibrations
    figure = next(finding for finding in content.findings if finding.ref == str(passed.traced.pk)).checks[-1].figure
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.context.add_cookies([{"name": "sessionid", "value": session.value, "url": server}])
        page.goto(server + lab.url("certificate", passed.certificate))
        page.get_by_role("link", name=figure, exact=True).first.click()
        page.get_by_role("link", name=f"CY-1: {calibration.number}").click()
        with page.expect_download() as download:
            page.get_by_role("link", name="Open the certificate").click()
        assert Path(download.value.path()).read_bytes() == b"A calibration for tests."
    with lab:
        assert Entry.objects.filter(actor=lab.auditor, after__address=lab.url("file", calibration.certificate.id))
