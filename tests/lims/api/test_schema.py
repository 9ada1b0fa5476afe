import re
from pathlib import Path

from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from drf_spectacular.drainage import GENERATOR_STATS, reset_generator_stats
from drf_spectacular.validation import validate_schema

from tests.lims.api.caller import ROOT, operations


def test_the_schema_is_valid_needs_no_token_and_reads_no_record(database):
    reset_generator_stats()
    with CaptureQueriesContext(connection) as queries:
        response = Client().get(f"{ROOT}schema/?format=json")
    validate_schema(response.json())
    assert not GENERATOR_STATS
    assert list(queries) == []


def test_the_manual_lists_every_route(database):
    manual = (Path(__file__).parents[3] / "docs" / "api.md").read_text()
    listed = re.findall(r"^\| (GET|POST) \| `([^`]+)`", manual, re.MULTILINE)
    assert sorted((method.lower(), route) for method, route in listed) == sorted(operations())
