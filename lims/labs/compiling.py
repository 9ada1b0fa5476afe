"""Queries whose SQL is built once. Django takes several times longer to build one than PostgreSQL to answer it."""

from collections.abc import Callable
from copy import copy
from typing import Any, Generic, TypeVar
from uuid import UUID, uuid4

from django.db import connections, models

from lims.labs.tenancy import current_lab

R = TypeVar("R")


class Compiled(Generic[R]):
    """`build` makes a queryset of the current lab from some ids, and from nothing else that changes.

    Each call asks the database afresh, and gives as many ids as the first.
    """

    def __init__(self, build: "Callable[..., models.QuerySet[Any, R]]") -> None:
        self._build = build
        self._made: tuple[models.QuerySet[Any, R], list[UUID], Any, str, tuple[Any, ...]] | None = None

    def __call__(self, *ids: UUID) -> list[R]:
        lab_id = current_lab().pk
        if self._made is None:
            blanks = [uuid4() for _ in ids]
            pattern = self._build(*blanks)
            first = pattern.all().query.get_compiler(pattern.db)
            sql, parameters = first.as_sql()
            assert all(blank in parameters for blank in blanks), "Each id must reach the database as it is."
            self._made = pattern, [lab_id, *blanks], first, sql, parameters
        pattern, blanks, first, sql, parameters = self._made
        filled = [(lab_id, *ids)[blanks.index(given)] if given in blanks else given for given in parameters]
        compiler, rows = copy(first), pattern.all()
        compiler.connection, compiler.as_sql = connections[rows.db], lambda: (sql, filled)
        rows.query.get_compiler = lambda *_, **__: compiler  # type: ignore[method-assign]
        return list(rows)
