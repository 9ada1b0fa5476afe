"""A form that comes too late, or after its session has ended, loses nothing that was typed."""

import html
import re

import pytest
from django.test import Client

from lims.orders.services import accept_order
from lims.runs.models import Run
from tests.lims.laboratory import Laboratory

NOTE = 'Line one\r\n<b>"two"</b>'
OURS = {"Origin": "http://testserver"}


@pytest.fixture(scope="module")
def shared(database):
    with Laboratory() as lab:
        return lab, lab.allocated()


def started(shared, no):
    lab, programme = shared
    with lab:
        run = lab.start(programme, no, "1", instruments=[lab.instrument])
    return lab, run, {"action": "record", "record-ocv_v": "12,83", "record-note": NOTE}


def held(answer):
    form = answer.text.partition("<main")[2]
    return {name: html.unescape(value) for name, value in re.findall(r'"hidden" name="(.+?)" value="([^"]*)"', form)}


def unsaved(answer):
    return answer.text.partition("What you entered was not saved")[2].partition("</section>")[0]


def test_a_result_that_comes_second_is_shown_beside_the_first(shared):
    lab, run, form = started(shared, 1)
    client = lab.client(lab.technician)
    mistyped = client.post(lab.url("run", run), form | {"record-ocv_v": "high"})
    assert 'value="high"' in mistyped.text and not unsaved(mistyped)
    with lab:
        lab.record(run)
    late = unsaved(client.post(lab.url("run", run), form | {"record-instruments": [lab.instrument.pk]}))
    assert "12,83" in late and "&lt;b&gt;" in late and "CY-1" in late


def test_an_answer_to_an_order_that_was_answered_meanwhile_is_kept_with_the_reason(shared):
    lab = shared[0]
    with lab:
        order = accept_order(order=lab.ordered().order, by=lab.technician)
    late = lab.client(lab.admin).post(lab.url("order", order), {"action": "decline", "decline-reason": "No bath."})
    assert "No bath." in unsaved(late) and 'role="alert"' in late.text


def test_a_page_that_refuses_before_it_reads_its_form_still_shows_it(shared):
    lab, programme = shared
    form = {"form-0-lot": "L-77", "form-TOTAL_FORMS": "4321", "password": "not to be shown"}
    refused = lab.client(lab.reviewer).post(lab.url("intake", programme), form)
    assert "L-77" in unsaved(refused) and "4321" not in unsaved(refused) and "not to be shown" not in refused.text


def test_a_form_outlives_the_idle_time_out_and_the_new_token(shared):
    lab, run, form = started(shared, 2)
    client, address = Client(enforce_csrf_checks=True, headers=OURS), lab.url("run", run)
    client.cookies["csrftoken"] = token = "a" * 32
    signed_out = client.post(address, form | {"csrfmiddlewaretoken": token, "password": "not to be shown"})
    assert signed_out.status_code == 401 and "not to be shown" not in signed_out.text
    part = client.post(lab.url("order_preview"), {"csrfmiddlewaretoken": token}, headers={"HX-Request": "true"})
    assert "HX-Refresh" not in part and "signed out" in part.text

    client.force_login(lab.technician.user)
    client.cookies["csrftoken"] = "b" * 32
    expired = client.post(address, held(signed_out))
    assert expired.status_code == 403 and lab.technician.user.email in expired.text
    assert client.post(address, held(expired)).status_code == 303
    with lab:
        result = Run.objects.get(pk=run.pk).result
    assert (result.values, result.note) == ({"ocv_v": "12.83"}, NOTE)


@pytest.mark.parametrize("headers", [{}, {"Origin": "null"}, {"Origin": "https://elsewhere.example"}])
def test_a_form_from_another_site_is_never_offered_again(shared, headers):
    lab, programme = shared
    client = Client(enforce_csrf_checks=True, headers=headers)
    client.force_login(lab.technician.user)
    answer = client.post(lab.url("programme", programme), {"action": "stop", "stop-reason": "Planted."})
    assert answer.status_code == 403 and "Planted." not in answer.text
