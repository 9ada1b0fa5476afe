"""Bringing an installation up far enough for Django to work on it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import django
from django.core.management import call_command
from django.db import OperationalError, connection, connections
from django.db.migrations.executor import MigrationExecutor

from lims.hosting.folder import DataFolder
from lims.hosting.postgres import embedded
from standards.errors import Refusal

_MIGRATION_LOCK = 0x706C756D62


@contextmanager
def installation(folder: DataFolder) -> Iterator[None]:
    """Prepare the folder, run its database unless DATABASE_URL names another, and set Django up.

    Child processes find the same installation through the environment.
    """
    folder.prepare()
    os.environ["PLUMBLINE_DATA"] = str(folder.path)
    os.environ["DJANGO_SETTINGS_MODULE"] = "lims.config.settings"
    with ExitStack() as stack:
        if not os.environ.get("DATABASE_URL"):
            stack.enter_context(embedded(folder))
        django.setup()
        stack.callback(connections.close_all)
        yield


def migrate() -> None:
    """Bring the database up to date. Processes that start together take turns."""
    try:
        connection.ensure_connection()
    except OperationalError as error:
        raise Refusal(f"Cannot reach the database: {' '.join(str(error).split())}") from None
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
        try:
            executor = MigrationExecutor(connection)
            if executor.migration_plan(executor.loader.graph.leaf_nodes()):
                call_command("migrate", verbosity=0, interactive=False)
        finally:
            cursor.execute("SELECT pg_advisory_unlock(%s)", [_MIGRATION_LOCK])
