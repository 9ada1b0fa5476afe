"""Database connections that outlast a request.

Under ASGI each request has a new thread, and would have a new connection, whose server process must first read the
catalogue. A pool of fixed size would let one lab's queue of writes hold up the others, and would make requests wait
for a database that is away. So there is no limit here, and only the idle ones are counted.
"""

from collections import deque
from typing import Any

from django.core.signals import request_finished, request_started
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.backends.base.base import BaseDatabaseWrapper

MOST_IDLE = 8
_LASTING = {"CONN_MAX_AGE": 3600, "CONN_HEALTH_CHECKS": True}
_idle: deque[BaseDatabaseWrapper] = deque()


def keep_between_requests() -> None:
    request_started.connect(borrow)
    request_finished.connect(give_back)


def borrow(**signal: Any) -> None:
    try:
        kept = _idle.pop()
    except IndexError:
        kept = connections.create_connection(DEFAULT_DB_ALIAS)
        kept.settings_dict = kept.settings_dict | _LASTING
        kept.inc_thread_sharing()
    connections[DEFAULT_DB_ALIAS] = kept


def give_back(**signal: Any) -> None:
    """The lab is a setting of the transaction, so a connection that is outside any carries nothing over."""
    kept = connections[DEFAULT_DB_ALIAS]
    del connections[DEFAULT_DB_ALIAS]
    kept.close_if_unusable_or_obsolete()
    outside = kept.connection is not None and kept.connection.info.transaction_status.name == "IDLE"
    if outside and kept.allow_thread_sharing and len(_idle) < MOST_IDLE:
        _idle.append(kept)
    else:
        kept.close()
