import os
import resource
import time
from contextlib import ExitStack

import pytest

from instruments.drivers.link import Address, Link, LinkError, Wire
from tests.wiring import Wiring


@pytest.fixture
def supply():
    with Wiring() as wiring:
        device = wiring.add("1").devices["supply"]
        yield device, wiring.bench.instruments["supply-1"].resource


def test_an_instrument_is_reached_with_over_a_thousand_files_open(supply):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limits[1] < 2048:
        pytest.skip("this account may not open that many files")
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        for _ in range(1030):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        link = Link(Address(supply[1], 30), Wire())
        stack.callback(link.close)
        assert "PSB" in link.exchange("*IDN?", reply=True)


def test_a_silent_instrument_times_out_although_the_pcs_clock_is_set_back(supply, monkeypatch):
    (device, address), real = supply, time.time
    device.obey = lambda line: monkeypatch.setattr(time, "time", lambda: real() - 60)
    began = time.monotonic()
    with pytest.raises(LinkError, match="no answer within 1 s"):
        Link(Address(address, 1), Wire()).exchange("*IDN?", reply=True)
    assert time.monotonic() - began < 60
