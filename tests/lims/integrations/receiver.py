"""A receiver of webhooks on loopback, and a proxy in front of it."""

import select
import socket
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


@contextmanager
def receiving(tls=None):
    """Each item of `script` replaces one answer: a status, or a function that is given the handler first."""
    state = SimpleNamespace(got=[], script=[])

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            state.got.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
            answer = state.script.pop(0) if state.script else 200
            with suppress(OSError):
                if callable(answer):
                    answer(self)
                self.send_response(200 if callable(answer) else answer)
                self.send_header("Location", f"{state.url}/moved")
                self.end_headers()
                self.wfile.write(b"Thank you.")

        def log_message(self, *words):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        state.port, state.url = server.server_port, f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield state
        finally:
            server.shutdown()


@contextmanager
def tunnelling(port):
    """Whatever it is asked for, it connects to this port on loopback."""
    state = SimpleNamespace(asked=[])

    class Handler(BaseHTTPRequestHandler):
        def do_CONNECT(self):
            state.asked.append(self.path)
            with socket.create_connection(("127.0.0.1", port)) as far, suppress(OSError):
                self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
                other = {far: self.connection, self.connection: far}
                while chunk := (end := select.select(other, [], [])[0][0]).recv(65536):
                    other[end].sendall(chunk)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        state.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield state
        finally:
            server.shutdown()
