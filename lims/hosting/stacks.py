"""Room on Python's stack of frames.

CPython keeps frames in chunks of 16 kB, and gives a chunk back to the system as soon as it is empty. A template's loop
that happens to sit at a chunk's end thus maps and unmaps memory for each call, which can treble a page's time. A frame
that is too large for such a chunk gets one of twice its size, whose other half holds all the frames beneath it.
"""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponseBase

_Answer = Callable[[HttpRequest], HttpResponseBase]
_SLOTS = 2**15


def make_room(answer: _Answer) -> _Answer:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        return answer(request)

    middleware.__code__ = middleware.__code__.replace(co_stacksize=_SLOTS)
    return middleware
