import io
from datetime import timedelta
from decimal import Decimal

import pytest

from lims.labs import clock
from lims.runs.dossier import Dossier
from lims.runs.models import Run
from lims.samples.models import Battery
from tests.lims.laboratory import picture

FULL_DISCHARGE = "data/lead-acid/telemetry_861508033133471_2017-04-02_2017-04-04.csv"
STOPPED_EARLY = "data/lead-acid/telemetry_861508033133471_2017-03-25_2017-03-25.csv"


def intake_form(lab, *rows):
    with lab:
        today = clock.today()
    form = {"received_on": today, "form-TOTAL_FORMS": len(rows) + 1, "form-INITIAL_FORMS": 0}
    for index, row in enumerate([*rows, None]):
        filled = (
            {"lot": "A", "dated_on": today - timedelta(days=4), "mass_kg": "19,48", **row} if row is not None else {}
        )
        form |= {f"form-{index}-{name}": value for name, value in {"condition": "sound", **filled}.items()}
    return form


def capacity_check(lab, c20_ah):
    with lab:
        programme = lab.allocated(c20_ah=c20_ah)
        lab.measure(programme, 1, "1")
        return lab.start(programme, 1, "2")


def test_intake_takes_photos_passes_over_empty_rows_and_shows_the_days_left(lab):
    with lab:
        address = lab.url("intake", lab.accepted())
    page = lab.client(lab.technician).post(address, intake_form(lab, {"photo": picture()}, {}), follow=True)
    assert page.text.count("26 days left") == 2
    with lab:
        assert [battery.photos.count() for battery in Battery.objects.order_by("code")] == [1, 0]


def test_a_bad_row_is_marked_and_the_others_keep_what_was_typed(lab):
    with lab:
        address = lab.url("intake", lab.accepted())
    form = intake_form(lab, {"serial": "S-1"}, {"photo": io.BytesIO(b"no picture")})
    page = lab.client(lab.technician).post(address, form)
    assert page.status_code == 422
    assert 'id="id_form-1-photo_error"' in page.text
    assert 'value="S-1"' in page.text
    with lab:
        assert not Battery.objects.exists()


def test_a_scan_opens_the_next_step_and_then_its_run(lab):
    with lab:
        programme = lab.allocated()
        battery = Dossier(programme).batteries[3]
    client = lab.client(lab.technician)
    step = client.get(lab.url("scan"), {"code": f" {battery.code.lower()} "}).url
    assert step == lab.url("step", battery, "1")
    run = client.post(step).url
    assert client.get(lab.url("scan"), {"code": battery.code}).url == run
    assert "is under way" in client.post(step).text


def test_the_page_refuses_a_step_that_is_not_due_and_says_why(lab):
    with lab:
        address = lab.url("step", Dossier(lab.allocated()).batteries[1], "8")
    page = lab.client(lab.technician).post(address)
    assert page.status_code == 422
    assert "Step 8 is not due for battery 1. Its next step is 1." in page.text


def test_the_form_shows_this_batterys_set_points_and_takes_a_decimal_comma(lab):
    run = capacity_check(lab, 72)
    client, address = lab.client(lab.technician), lab.url("run", run)
    assert "Discharge at 3.6 ± 0.036 A (In)" in client.get(address).text.replace("\xa0", " ")
    form = {"action": "record", "record-duration_h": "20:30", "record-instruments": lab.instrument.pk}
    assert "is not a number" in client.post(address, form).text
    assert "73.8\xa0Ah" in client.post(address, {**form, "record-duration_h": "20,5"}, follow=True).text


@pytest.mark.parametrize("action", ["record", "deviate", "void", "upload"])
def test_an_auditor_changes_nothing(lab, action):
    fields = {"duration_h": "20", "message": "Odd", "reason": "Odd", "file": io.BytesIO(b"t,u,i")}
    form = {"action": action, **{f"{action}-{name}": value for name, value in fields.items()}}
    assert lab.client(lab.auditor).post(lab.url("run", capacity_check(lab, 80)), form).status_code == 403


def test_ticked_results_are_approved_together(lab):
    with lab:
        programme = lab.allocated()
        runs = [lab.measure(programme, no, "1") for no in (1, 2, 3)]
    lab.client(lab.reviewer).post(lab.url("review"), {"run": [f"{run.pk}:1" for run in runs[:2]]})
    with lab:
        assert [run.state for run in Dossier(programme).runs] == ["approved", "approved", "recorded"]


def test_a_real_discharge_at_half_an_ampere_gives_34_80_hours_and_a_deviation(lab, shared):
    run = capacity_check(lab, 10)
    client, address = lab.client(lab.technician), lab.url("run", run)
    with (shared / FULL_DISCHARGE).open("rb") as file:
        asked = client.post(address, {"action": "upload", "upload-file": file})
    form = asked.context["forms"]["upload"]
    assert list(form.errors) == ["discharge_positive"]
    answer = {"action": "upload", "upload-kept": form["kept"].value(), "upload-discharge_positive": "yes"}
    assert "about 0.531" in client.post(address, answer, follow=True).text
    client.post(address, {"action": "record", "record-instruments": lab.instrument.pk})
    with lab:
        run = Run.objects.get(pk=run.pk)
        assert round(Decimal(run.result.values["duration_h"]), 2) == Decimal("34.80")
        assert "current" in {deviation.kind for deviation in run.deviations.all()}
        raw, plot = lab.url("file", run.trace.original), lab.url("plot", run.trace)
    auditor = lab.client(lab.auditor)
    assert "34.80\xa0h" in auditor.get(address).text
    assert b"".join(auditor.get(raw).streaming_content) == (shared / FULL_DISCHARGE).read_bytes()
    assert min(auditor.get(plot).json()["voltage_v"]) < 10.5


def test_a_real_discharge_that_never_reaches_its_end_voltage_gives_a_message_and_no_capacity(lab, shared):
    run = capacity_check(lab, 60)
    client, address = lab.client(lab.technician), lab.url("run", run)
    with (shared / STOPPED_EARLY).open("rb") as file:
        page = client.post(
            address, {"action": "upload", "upload-file": file, "upload-discharge_positive": "yes"}, follow=True
        )
    assert page.context["measured"] == []
    with lab:
        (cutoff,) = [
            found for found in Run.objects.get(pk=run.pk).trace.analysis["deviations"] if found["kind"] == "cutoff"
        ]
    assert cutoff["message"] in page.text
    assert client.post(address, {"action": "record", "record-instruments": lab.instrument.pk}).status_code == 422
