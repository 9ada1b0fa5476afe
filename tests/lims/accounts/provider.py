"""An OpenID Connect provider on loopback, which signs in whoever `person` describes."""

import base64
import hashlib
import json
import secrets
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import jwt

CLIENT, SECRET = "plumbline", "a client secret that is long enough"


class Provider(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Answers)
        self.url, self.person, self.faults, self.asked = f"http://127.0.0.1:{self.server_port}", {}, {}, {}


class _Answers(BaseHTTPRequestHandler):
    def do_GET(self):
        provider, url = self.server, urlsplit(self.path)
        if url.path == "/authorization":
            code = secrets.token_hex()
            asked = provider.asked[code] = dict(parse_qsl(url.query))
            back = f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}"
            self._send({}, 302, Location=back)
        elif url.path == "/userinfo":
            self._send(provider.person)
        else:
            ends = {f"{name}_endpoint": f"{provider.url}/{name}" for name in ("authorization", "token", "userinfo")}
            self._send({"issuer": provider.url, "jwks_uri": f"{provider.url}/keys", **ends})

    def do_POST(self):
        provider, given = self.server, dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        challenge = base64.urlsafe_b64encode(hashlib.sha256(given["code_verifier"].encode()).digest()).rstrip(b"=")
        if (given["client_secret"], challenge.decode()) != (
            SECRET,
            provider.asked.pop(given["code"])["code_challenge"],
        ):
            return self._send({"error": "invalid_grant"}, 400)
        claims = {"iss": provider.url, "aud": CLIENT, "exp": time.time() + 600, **provider.person, **provider.faults}
        return self._send({"access_token": "access", "id_token": jwt.encode(claims, SECRET)})

    def _send(self, body, status=200, **headers):
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass
