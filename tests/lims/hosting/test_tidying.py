import asyncio
import gc
import weakref

import pytest

from lims.hosting.tidying import collect_between_requests


class Row:
    def __init__(self):
        self.itself = self


@pytest.fixture
def left():
    """What the requests left behind, which nothing collects unasked."""
    gc.disable()
    yield weakref.WeakSet()
    gc.enable()


def listing(left):
    async def application(scope, receive, send):
        left.update([Row() for _ in range(5000)])
        await receive()

    return collect_between_requests(application)


def test_a_requests_garbage_is_collected_once_no_other_is_being_answered(left):
    async def two_at_once():
        answer, quick, slow = listing(left), asyncio.Event(), asyncio.Event()
        first, second = (asyncio.create_task(answer({}, event.wait, None)) for event in (quick, slow))
        quick.set()
        await first
        await asyncio.sleep(0)
        meanwhile = len(left)
        slow.set()
        await second
        await asyncio.sleep(0)
        return meanwhile, len(left)

    assert asyncio.run(two_at_once()) == (10_000, 0)


def test_a_request_that_fails_does_not_end_the_collecting(left):
    async def broken():
        raise ConnectionError

    async def fail():
        with pytest.raises(ConnectionError):
            await listing(left)({}, broken, None)
        await asyncio.sleep(0)

    asyncio.run(fail())
    assert not left
