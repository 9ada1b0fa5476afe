from pathlib import Path

import pytest
from django.core.files.storage import default_storage

from instruments.agent.entries import Ended, Notice, Sample, Started
from instruments.station import protocol
from lims.equipment.services import register_instrument
from lims.labs import clock
from lims.stations import spool
from lims.stations.tasks import conclude_job
from tests.lims.stations.lab_pc import LabPc

SAMPLES = tuple(Sample(time_s, 12.5, 0, 25, 25, 1) for time_s in range(10))
END = Ended(10, "interrupted", "The run was stopped.", "stop")


@pytest.fixture
def pc(lab):
    return LabPc(lab)


@pytest.fixture
def job(lab, pc):
    with lab:
        programme = lab.allocated()
    return pc.running(programme)


@pytest.fixture
def send(pc, job):
    def send(first, last, end=None, attempt=1):
        update = protocol.Update(job.pk, attempt, first, SAMPLES[first:last], end)
        return pc.post(protocol.REPORT, protocol.Report((update,)))["jobs"][0]["received"]

    return send


def kept(pc, job):
    return tuple(spool.entries(pc.now(job)))


def file_of(job):
    return Path(default_storage.path(f"{job.lab_id}/jobs/{job.pk}.jsonl"))


def test_reports_that_repeat_overlap_or_skip_leave_each_entry_once_and_in_order(pc, job, send):
    assert [send(0, 4), send(0, 4), send(2, 6), send(8, 10), send(0, 2), send(6, 10)] == [4, 4, 6, 6, 6, 10]
    assert kept(pc, job) == SAMPLES


def test_an_end_counts_only_with_every_entry_before_it_and_for_its_own_attempt(pc, job, send):
    send(5, 10, END)
    send(0, 10, END, attempt=2)
    assert pc.now(job).state == "running"
    send(10, 10, END)
    assert pc.now(job).state == "ending"


def test_what_a_killed_server_half_wrote_is_dropped_and_what_it_lost_is_asked_for_again(pc, job, send):
    send(0, 4)
    with file_of(job).open("ab") as file:
        file.write(b'{"is":"sample","time_s":4,"volt')
    send(4, 6)
    assert kept(pc, job) == SAMPLES[:6]
    file_of(job).unlink()
    assert (send(6, 10), send(0, 10), kept(pc, job)) == (0, 10, SAMPLES)


def test_a_lost_file_is_a_stated_problem_and_never_a_shorter_trace(lab, pc, job, send):
    send(0, 10, END)
    file_of(job).write_bytes(file_of(job).read_bytes()[:200])
    conclude_job(str(job.lab_id), str(job.pk))
    with lab:
        assert ("incomplete" in pc.now(job).problem, job.run.traces.count()) == (True, 0)


def test_odd_text_from_a_station_is_stored_and_its_instruments_are_found_in_the_register(lab, pc, job):
    with lab:
        known = register_instrument(code="PS-7", name="EA PSB 10080-1000", serial="2749110001", by=lab.technician)
    instruments = {"supply": "EA,PSB 10080-1000,2749110001,V1", "ba\0th": "JULABO\0 FP50"}
    pc.report(job, Started(0, clock.now(), "A", instruments, False), Notice(0, "a\0b\n" * 2000), *SAMPLES)
    pc.end(job, Ended(10, "aborted", "Odd\0 end.", "error"))
    job = pc.now(job)
    with lab:
        used = {use.instrument.code for use in job.run.instrument_uses.all()}
        assert (job.state, job.problem, used) == ("closed", "", {known.code, "Cold room ba th"})
        assert job.run.deviations.get().message == "Odd  end."
