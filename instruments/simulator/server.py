"""Serves simulated instruments on loopback TCP, each on a free port, all from one thread."""

import re
import selectors
import socket
import threading
from contextlib import suppress
from functools import partial
from typing import Self

from instruments.simulator.device import Device

_LINE_END = re.compile(rb"[\r\n]+")
_LONGEST_LINE = 4096


class Server:
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._wake, woken = socket.socketpair()
        self._selector.register(woken, selectors.EVENT_READ, partial(woken.recv, 4096))
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name="simulator", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._closing = True
        self._wake.send(b".")
        self._thread.join()
        for key in list(self._selector.get_map().values()):
            key.fileobj.close()  # type: ignore[union-attr]
        self._selector.close()
        self._wake.close()

    def listen(self, device: Device) -> str:
        """The VISA resource at which the device now answers."""
        listener = socket.create_server(("127.0.0.1", 0))
        self._selector.register(listener, selectors.EVENT_READ, partial(self._accept, listener, device))
        self._wake.send(b".")
        return f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET"

    def _serve(self) -> None:
        while not self._closing:
            for key, _ in self._selector.select():
                key.data()

    def _accept(self, listener: socket.socket, device: Device) -> None:
        with suppress(OSError):
            connection, _ = listener.accept()
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setblocking(False)
            read = partial(self._read, connection, device.pick_up(), [b""])
            self._selector.register(connection, selectors.EVENT_READ, read)

    def _read(self, connection: socket.socket, device: Device, unfinished: list[bytes]) -> None:
        data = b""
        with suppress(OSError):
            data = connection.recv(65536)
        *lines, unfinished[0] = _LINE_END.split(unfinished[0] + data)
        for line in filter(None, lines):
            reply, delay_s = device.respond(line.decode("latin-1"))
            if delay_s:
                timer = threading.Timer(delay_s, _send, (connection, reply))
                timer.daemon = True
                timer.start()
            elif reply:
                _send(connection, reply)
        if not data or len(unfinished[0]) > _LONGEST_LINE:
            self._selector.unregister(connection)
            connection.close()
            device.hang_up()


def _send(connection: socket.socket, reply: bytes) -> None:
    with suppress(OSError):
        connection.sendall(reply)
