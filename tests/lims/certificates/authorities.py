"""A certification authority and a time-stamp authority of the tests' own."""

import asyncio
import ssl
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import asn1crypto.keys
import asn1crypto.x509
from asn1crypto import tsp
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from pyhanko.sign.timestamps import DummyTimeStamper

ROOT_KEY = ec.generate_private_key(ec.SECP256R1())


def certify(key, name, *extensions, days=(-1, 30)):
    subject, issuer = (x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)]) for text in (name, "Test root"))
    start, end = (datetime.now(UTC) + timedelta(days=offset) for offset in days)
    builder = x509.CertificateBuilder(issuer, subject, key.public_key(), x509.random_serial_number(), start, end)
    for extension in extensions:
        builder = builder.add_extension(extension, critical=True)
    return builder.sign(ROOT_KEY, hashes.SHA256())


ROOT = certify(ROOT_KEY, "Test root", x509.BasicConstraints(ca=True, path_length=None))


def tls_server(name, folder):
    """A server's context, and the file of the root that its clients must trust."""
    key, pem = ec.generate_private_key(ec.SECP256R1()), serialization.Encoding.PEM
    certificate = certify(key, "Server", x509.SubjectAlternativeName([name]))
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "server.pem").write_bytes(private + certificate.public_bytes(pem))
    (folder / "root.pem").write_bytes(ROOT.public_bytes(pem))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "server.pem")
    return context, folder / "root.pem"


def p12(key=None, password="pässword ", *extensions, **terms):
    key = key or ec.generate_private_key(ec.SECP256R1())
    lock = serialization.BestAvailableEncryption(password.encode()) if password else serialization.NoEncryption()
    return pkcs12.serialize_key_and_certificates(
        b"lab", key, certify(key, "Lab seal", *extensions, **terms), [ROOT], lock
    )


def _stamper(name):
    key, der = rsa.generate_private_key(65537, 2048), serialization.Encoding.DER
    certificate = certify(key, name, x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING]))
    private = key.private_bytes(der, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    own, root = (asn1crypto.x509.Certificate.load(one.public_bytes(der)) for one in (certificate, ROOT))
    return DummyTimeStamper(own, asn1crypto.keys.PrivateKeyInfo.load(private), [root])


@contextmanager
def time_stamp_authority():
    """On loopback. Each item of `script` replaces one answer: a status with a body, or another machine's name."""
    state, usual = SimpleNamespace(asked=0, script=[]), _stamper("Test stamps")

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            state.asked += 1
            request = tsp.TimeStampReq.load(self.rfile.read(int(self.headers["Content-Length"])))
            answer = state.script.pop(0) if state.script else None
            if not isinstance(answer, tuple):
                stamper = _stamper(answer) if answer else usual
                answer = 200, asyncio.run(stamper.async_request_tsa_response(request)).dump()
            self.send_response(answer[0])
            self.send_header("Location", state.url)
            self.end_headers()
            self.wfile.write(answer[1])

        def log_message(self, *words):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        state.url = f"http://127.0.0.1:{server.server_port}/tsa"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield state
        server.shutdown()
