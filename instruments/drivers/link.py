"""A line-by-line connection to one instrument, through PyVISA."""

import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import cast

import pyvisa
from pyvisa import constants
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket

from instruments.drivers import backend

_MANAGING = threading.Lock()


class LinkError(Exception):
    """The instrument cannot be reached, or did not answer in time."""


@dataclass(frozen=True)
class Wire:
    """How an instrument frames its lines, and the factory settings of its serial port."""

    ending: str = "\n"
    baud: int = 9600
    data_bits: int = 8
    parity: constants.Parity = constants.Parity.none
    flow: constants.ControlFlow = constants.ControlFlow.none
    # Whether stray characters may follow a reply, where they would become the start of the next one.
    strays: bool = False


@dataclass(frozen=True)
class Address:
    """`paced` is false only on a virtual clock, where the gaps between commands would be wasted real time."""

    resource: str
    timeout_s: float = 2.0
    baud: int | None = None
    library: str = "@py"
    paced: bool = True


@cache
def _manager(library: str) -> pyvisa.ResourceManager:
    backend.repair()
    return pyvisa.ResourceManager(library)


class Link:
    def __init__(self, address: Address, wire: Wire) -> None:
        self.address, self._wire = address, wire
        self._resource: MessageBasedResource | None = None
        self._free_at = 0.0

    @property
    def is_open(self) -> bool:
        return self._resource is not None

    def exchange(self, command: str, *, reply: bool, gap_s: float = 0) -> str:
        """Send one line, and read one if there is a `reply`. The next command waits for `gap_s`."""
        if (wait_s := self._free_at - time.perf_counter()) > 0:
            time.sleep(wait_s)
        try:
            resource = self._resource or self._open()
            resource.write_raw((command + self._wire.ending).encode("latin-1"))
            answer = self._read(resource) if reply else ""
        except Exception as error:  # PyVISA-py raises bare exceptions too.
            self.close()
            timed_out = getattr(error, "error_code", None) == constants.StatusCode.error_timeout
            raise LinkError(f"no answer within {self.address.timeout_s:g} s" if timed_out else str(error)) from None
        if gap_s and self.address.paced:
            self._free_at = time.perf_counter() + gap_s
        return answer

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource:
            with suppress(Exception):
                resource.close()

    def _read(self, resource: MessageBasedResource) -> str:
        # Some units acknowledge a setting with an empty line.
        for _ in range(3):
            if line := resource.read_raw().partition(b"\n")[0].translate(None, b"\x11\x13").decode("latin-1").strip():
                break
        if self._wire.strays and isinstance(resource, SerialInstrument):
            resource.flush(constants.BufferOperation.discard_read_buffer)
        elif self._wire.strays and isinstance(resource, TCPIPSocket):
            resource.flush(constants.BufferOperation.discard_read_buffer_no_io)
        return line

    def _open(self) -> MessageBasedResource:
        with _MANAGING:
            manager = _manager(self.address.library)
        timeout_ms = round(self.address.timeout_s * 1000)
        resource = cast(MessageBasedResource, manager.open_resource(self.address.resource, open_timeout=timeout_ms))
        self._resource = resource
        resource.timeout = timeout_ms
        # USB, GPIB and VXI-11 mark the end of a message themselves.
        if isinstance(resource, SerialInstrument | TCPIPSocket):
            resource.read_termination = "\n"
        if isinstance(resource, SerialInstrument):
            resource.baud_rate = self.address.baud or self._wire.baud
            resource.data_bits, resource.parity = self._wire.data_bits, self._wire.parity
            resource.flow_control = self._wire.flow
            resource.flush(constants.BufferOperation.discard_read_buffer)
        elif isinstance(resource, TCPIPSocket):
            _send_at_once(resource)
        return resource


def _send_at_once(resource: TCPIPSocket) -> None:
    """Without TCP_NODELAY, a query that follows a write waits 40 ms. VISA sets it by default; PyVISA-py cannot."""
    session = getattr(resource.visalib, "sessions", {}).get(resource.session)
    if isinstance(connection := getattr(session, "interface", None), socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
