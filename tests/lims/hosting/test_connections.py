from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from lims.hosting import connections
from lims.labs.models import Customer


@pytest.fixture
def request_doing(database):
    """As under ASGI, each request has a thread of its own."""

    def handle(work):
        connections.borrow()
        try:
            return work()
        finally:
            connections.give_back()

    def in_new_thread(work):
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(handle, work).result()

    yield in_new_thread
    while connections._idle:
        connections._idle.pop().close()


def answer(sql, *parameters):
    with connection.cursor() as cursor:
        return cursor.execute(sql, parameters).fetchone()[0]


def backend():
    return answer("SELECT pg_backend_pid()")


def test_the_next_request_has_the_same_connection_but_not_its_lab(lab, request_doing):
    def in_the_lab():
        with lab:
            return backend(), Customer._base_manager.count()

    first, seen = request_doing(in_the_lab)
    assert seen == 2
    assert request_doing(lambda: (backend(), Customer._base_manager.count())) == (first, 0)


def test_a_connection_that_was_left_in_a_transaction_is_not_used_again(request_doing):
    def leave_open():
        connection.cursor().execute("BEGIN")
        return backend()

    assert request_doing(leave_open) != request_doing(backend)


def test_a_connection_that_the_database_has_ended_costs_no_request(request_doing):
    ended = request_doing(backend)
    assert answer("SELECT pg_terminate_backend(%s, 60000)", ended)
    assert request_doing(backend) != ended
