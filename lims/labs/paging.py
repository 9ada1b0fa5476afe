from typing import Any

from django.db.models import QuerySet


def stretch(rows: QuerySet[Any], start: int, stop: int) -> QuerySet[Any]:
    """`rows[start:stop]`, with the related tables joined only to those.

    PostgreSQL takes each table's lab for a condition of its own, and so expects far too few rows from a join. It
    would join all of the lab's rows and sort them, and not read the first few from an index. As one query, the
    two would take longer to plan than to run.
    """
    return rows.filter(pk__in=list(rows.values_list("pk", flat=True)[start:stop]))
