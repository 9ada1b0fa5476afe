"""With DATABASE_URL set, tests use that server, but never the database that it names."""

import os
import uuid
from contextlib import contextmanager
from urllib.parse import urlsplit

import psycopg

SERVER = os.environ.get("DATABASE_URL")


@contextmanager
def scratch_database(server=SERVER):
    """The environment that selects a new database on the server. It is empty where the embedded one is to be used."""
    if not server:
        yield {}
        return
    name = f"plumbline_test_{uuid.uuid4().hex}"
    parts = urlsplit(server)
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield {"DATABASE_URL": f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}".rstrip("?")}
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
