"""Collecting garbage while nobody waits.

Left to pile up, the rows of a dozen answers hold one request up for 80 ms or more. A server that is never at rest
collects by Python's threshold.
"""

import asyncio
import gc
from collections.abc import Awaitable, Callable
from typing import Any

_Application = Callable[[Any, Any, Any], Awaitable[None]]
_WORTH_COLLECTING = 2000
_YOUNG_PER_FULL = 1000


def collect_between_requests(application: _Application) -> _Application:
    answering = 0

    def collect() -> None:
        new, _, young_collections = gc.get_count()
        if not answering and new > _WORTH_COLLECTING:
            gc.collect(1 if young_collections < _YOUNG_PER_FULL else 2)

    async def answer(scope: Any, receive: Any, send: Any) -> None:
        nonlocal answering
        answering += 1
        try:
            await application(scope, receive, send)
        finally:
            answering -= 1
            asyncio.get_running_loop().call_soon(collect)

    return answer
