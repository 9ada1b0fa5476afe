import pytest
from django.core import mail

from lims.labs import clock
from lims.planning import tasks
from lims.runs.services import allocation
from lims.samples.selectors import proposal
from tests.lims.planning.week import add, at, close_on, lanes, steps, warnings


def test_an_age_that_runs_out_on_sunday_must_be_met_by_friday_or_before_a_holiday(lab):
    programme = lab.allocated(age_days=24)
    assert warnings(at(2, 16)) == []
    due, spare = sorted(warnings(at(3, 9)), key=lambda alert: alert.title)
    assert (due.kind, due.step, len(due.batteries), due.start_by) == ("age", "1", 6, at(6, 17))
    assert "when the lab is closed, so start by Fri 6 Mar, 17:00" in due.message and "(5.1)" in due.message
    assert (spare.title, len(spare.batteries)) == ("Spare", 1)
    close_on(lab, 6)
    assert {alert.start_by for alert in warnings(at(2, 16))} == {at(5, 17)}
    assert any("before the lab opens again" in alert.message for alert in warnings(at(7, 9)))
    lab.start(programme, 1, "1")
    (missed,) = warnings(at(9, 9))
    assert len(missed.batteries) == 5 and "ran out on Sun 8 Mar" in missed.message


def test_batteries_that_nobody_has_allocated_age_too_and_are_mailed_once(lab):
    programme = lab.received(age_days=28)
    (alert,) = warnings(at(2, 9))
    assert alert.message.startswith("Start by Wed 4 Mar, 17:00, when the lab closes.")
    assert (alert.title, len(alert.batteries)) == ("Not yet allocated", 7)
    sent = len(mail.outbox)
    tasks.mail_warnings(lab.row)
    tasks.mail_warnings(lab.row)
    (letter,) = mail.outbox[sent:]
    assert letter.to == [lab.technician.user.email] and programme.number in letter.body
    allocation.allocate(programme=programme, batteries=proposal(programme), by=lab.technician)
    page = lab.client(lab.technician).get(lab.url("worklist")).text
    assert "Time is running out" in page and "Step 1: Initial charge</strong>" in page


@pytest.mark.parametrize("stage", ["received", "allocated"])
def test_a_window_that_the_equipment_cannot_meet_is_named(lab, stage):
    getattr(lab, stage)(age_days=28)
    add(lab, "Cycler", "cycler", 2)
    short = [alert for alert in warnings(at(2, 9)) if alert.kind == "equipment"]
    assert [len(alert.batteries) for alert in short] == [2]
    assert "no free equipment before Fri 6 Mar, 08:00" in short[0].message
    assert [one.too_late for one in lanes()["Cycler 1"].bookings[:3]] == [False, False, True]


def test_a_move_to_the_chamber_that_falls_into_a_long_weekend_is_warned_of_and_planned_around(lab):
    programme = lab.allocated()
    for step in "12":
        lab.measure(programme, 1, step)
    # The cranking test charges for 24 h, and the battery goes to the chamber 24 h to 72 h later.
    assert warnings(at(5, 9)) == []
    close_on(lab, 9)
    (alert,) = warnings(at(5, 9))
    assert alert.kind == "unstaffed" and "between Sat 7 Mar, 09:00 and Mon 9 Mar, 09:00 (6.2.1)" in alert.message
    with clock.pretend(at(5, 9)):
        assert [one.starts_at for one in steps(1) if one.step == "3"] == [at(6, 8)]
        lab.start(programme, 1, "3")
    (alert,) = warnings(at(6, 9))
    assert "someone must come in" in alert.message
    assert warnings(at(10, 9)) == []


def test_a_rest_that_would_pass_while_the_lab_is_closed_is_seen_before_and_during_the_step(lab):
    programme = lab.allocated()
    for no in range(1, 7):
        for step in "1234567" if no == 4 else "123":
            lab.measure(programme, no, step)

    def of_step(step, when):
        return [(alert.kind, alert.message) for alert in warnings(when) if alert.step == step]

    # Charge retention lasts 21 d 20 h, and the discharge must follow within 72 h.
    assert of_step("12", at(5, 9)) == []
    close_on(lab, 27, 30)
    ((kind, message),) = of_step("12", at(5, 9))
    assert kind == "unstaffed" and "would end on Fri 27 Mar, 05:00" in message
    with clock.pretend(at(5, 9)):
        assert [one.starts_at for one in steps(3) if one.step == "12"] == [at(6, 12)]
        run = lab.start(programme, 3, "12")
    ((kind, message),) = of_step("13", at(20, 9))
    assert kind == "unstaffed" and "must come in by Mon 30 Mar, 06:00" in message
    close_on(lab)
    assert of_step("13", at(20, 9)) == []
    ((kind, message),) = of_step("13", at(26, 9))
    assert kind == "window" and "start by Fri 27 Mar, 17:00" in message
    with clock.pretend(at(27, 8)):
        lab.record(run)
    ((kind, message),) = of_step("13", at(27, 9))
    assert kind == "window" and "The rest after step 12" in message
