"""Refusing an oversized request before it is taken in. Django writes a whole body to disk before any view sees it."""

import json
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from instruments.traces.unpacking import MOST_BYTES

Message = Mapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
Application = Callable[[Any, Any, Any], Awaitable[None]]

# Room for a form's other fields.
MOST_REQUEST_BYTES = MOST_BYTES + 1_000_000
TOO_LARGE = f"That is more than the limit of {MOST_BYTES / 1e6:,g} MB. Export less."


def limit_requests(application: Application) -> Application:
    async def limited(scope: Any, receive: Receive, send: Send) -> None:
        declared = dict(scope.get("headers", ())).get(b"content-length", b"")
        if declared.isdigit() and int(declared) > MOST_REQUEST_BYTES:
            return await _refuse(scope, send)
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received <= MOST_REQUEST_BYTES:
                return message
            await _refuse(scope, send)
            return {"type": "http.disconnect"}

        return await application(scope, counted, send)

    return limited


async def _refuse(scope: Any, send: Send) -> None:
    kind, body = b"application/json", json.dumps({"code": "too_large", "message": TOO_LARGE, "field": None})
    if b"text/html" in dict(scope["headers"]).get(b"accept", b""):
        kind, body = b"text/plain", TOO_LARGE
    headers = [(b"content-type", kind), (b"content-length", b"%d" % len(body)), (b"connection", b"close")]
    await send({"type": "http.response.start", "status": 413, "headers": headers})
    await send({"type": "http.response.body", "body": body.encode()})
