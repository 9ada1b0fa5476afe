import io
import logging.config

import pytest
from django.conf import settings

from lims.hosting.environment import hosting_settings
from lims.labs.access import new_token
from tests.lims.accounts.people import visitor


@pytest.mark.parametrize("form", ["text", "json"])
def test_a_refused_form_is_logged_without_the_secret_of_its_link(lab, form, monkeypatch):
    wanted = hosting_settings({"PLUMBLINE_LOG": form}, settings.DATA_FOLDER, "http://localhost")["LOGGING"]
    builder, written = logging.config.DictConfigurator(wanted), io.StringIO()
    handler = logging.StreamHandler(written)
    handler.setFormatter(builder.configure_formatter(builder.config["formatters"][form]))
    for name in wanted["handlers"]["console"].get("filters", []):
        handler.addFilter(name)
    monkeypatch.setattr(logging.getLogger("django.security.csrf"), "handlers", [handler])
    with lab:
        secret, key = new_token("invite"), "d1kq2w-" + "5e" * 16
    for path in (f"/invitations/{secret}/", f"/registrations/{secret}/", f"/accounts/password/reset/1f/{key}/"):
        client = visitor(enforce_csrf_checks=True)
        client.post(path)
        client.post(path, secure=True, headers={"Referer": f"https://elsewhere.example{path}"})
    log = written.getvalue()
    assert (log.count("Forbidden"), secret[-48:] in log, key in log) == (6, False, False)
