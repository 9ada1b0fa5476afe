"""A TCP relay on loopback, in which a test can break what passes between two processes."""

import socket
import threading
from contextlib import suppress


def _unchanged(data):
    return data


class Relay:
    """`target` is a host and port, or the path of a socket. `outward` and `homeward` may change what passes."""

    def __init__(self, target=None):
        self.target, self.outward, self.homeward = target, _unchanged, _unchanged
        self.refused = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._lock, self._connections, self._stopped = threading.Lock(), set(), False
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.stop()
        _end(self._listener)
        self._listener.close()

    def stop(self):
        """As when the other end is stopped: connections break, and new ones are turned away."""
        with self._lock:
            self._stopped = True
            _end(*self._connections)

    def cut(self):
        """As when a cable is pulled: nothing arrives, and nobody is told."""
        self.outward = self.homeward = lambda data: b""

    def mend(self):
        """Connections that have lost bytes are broken."""
        if self.outward is not _unchanged or self.homeward is not _unchanged:
            self.stop()
        self.outward, self.homeward, self._stopped = _unchanged, _unchanged, False

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=(self._listener.accept()[0],), daemon=True).start()

    def _serve(self, near):
        family = socket.AF_UNIX if isinstance(self.target, str) else socket.AF_INET
        with near, socket.socket(family) as far, suppress(OSError):
            with self._lock:
                if self._stopped:
                    self.refused += 1
                    return
                far.connect(self.target)
                self._connections |= {near, far}
            back = threading.Thread(target=_pass_on, args=(far, near, lambda data: self.homeward(data)), daemon=True)
            back.start()
            _pass_on(near, far, lambda data: self.outward(data))
            back.join()
            with self._lock:
                self._connections -= {near, far}


def _pass_on(source, sink, change):
    with suppress(OSError):
        if sink.family == socket.AF_INET:
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65536):
            sink.sendall(change(data))
    _end(source, sink)


def _end(*connections):
    for connection in connections:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)
