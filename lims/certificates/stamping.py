"""Asking a time-stamp authority (RFC 3161) when a signature was made."""

import ipaddress
import socket
import time

import httpx
from asn1crypto import cms, tsp
from django.conf import settings
from pyhanko.sign.timestamps import TimeStamper, TimestampRequestError

from lims.certificates import envelope
from standards.errors import Refusal

_PATIENCE_S = 15
_MOST_BYTES = 100_000


class Authority(TimeStamper):
    def __init__(self, url: str) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self.url = url

    async def async_request_tsa_response(self, req: tsp.TimeStampReq) -> tsp.TimeStampResp:
        return tsp.TimeStampResp.load(_post(httpx.URL(self.url), req.dump()))

    async def async_timestamp(self, message_digest: bytes, md_algorithm: str) -> cms.ContentInfo:
        try:
            stamp = envelope.plain_stamp(await super().async_timestamp(message_digest, md_algorithm))
            if envelope.stamped(stamp, message_digest):
                return stamp
            fault = "gave a time stamp that does not hold"
        except Refusal:
            raise
        except TimestampRequestError:
            fault = "refused the request, or answered another one"
        except httpx.HTTPStatusError as error:
            fault = f"answered with the status {error.response.status_code}"
        except (OSError, httpx.HTTPError, httpx.InvalidURL):
            fault = "cannot be reached"
        except Exception:
            # Another kind of answer can make the parsers fail in any way.
            fault = "did not answer with a time stamp"
        raise Refusal(f"The time-stamp authority at {self.url} {fault}.", field="url")


def _post(url: httpx.URL, request: bytes) -> bytes:
    """It goes to the address that was checked, and follows no redirection."""
    address, deadline, answer = _address(url), time.monotonic() + _PATIENCE_S, b""
    headers = {
        "Host": url.netloc.decode(),
        "Content-Type": "application/timestamp-query",
        "Accept-Encoding": "identity",
    }
    with (
        httpx.Client(timeout=_PATIENCE_S, trust_env=address.is_global) as client,
        client.stream(
            "POST",
            url.copy_with(host=str(address)),
            content=request,
            headers=headers,
            extensions={"sni_hostname": url.host},
        ) as response,
    ):
        response.raise_for_status()
        for chunk in response.iter_raw():
            answer += chunk
            if len(answer) > _MOST_BYTES or time.monotonic() > deadline:
                raise ValueError
    return answer


def _address(url: httpx.URL) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    """A lab's admin must not be able to make the server call into the operator's own network."""
    found = [ipaddress.ip_address(info[4][0]) for info in socket.getaddrinfo(url.host, None, type=socket.SOCK_STREAM)]
    plain = [getattr(address, "ipv4_mapped", None) or address for address in found]
    if url.host not in settings.PRIVATE_HOSTS and not all(address.is_global for address in plain):
        raise Refusal(
            f"{url.host} is on a private network. The operator can allow it in PLUMBLINE_PRIVATE_HOSTS.", field="url"
        )
    return min(plain, key=lambda address: address.version)
