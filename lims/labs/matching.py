"""Finding a word in rows. Row-level security keeps LIKE from using any index, so the work for each row counts.

The large tables have an index that includes their searched columns, which is several times less to read.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.db import models
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Collate, Upper
from django.db.models.lookups import Contains

_FEW = 500


def narrowed(rows: QuerySet[Any], condition: Q) -> QuerySet[Any]:
    """`rows.filter(condition)`. If few meet it, they are found once, in any order, and not again for each query."""
    ids = list(rows.filter(condition).order_by().values_list("pk", flat=True)[: _FEW + 1])
    return rows.filter(pk__in=ids) if len(ids) <= _FEW else rows.filter(condition)


def holds(model: Any, paths: Iterable[str], word: str) -> Q:
    """The word stands, in either case, in one of the fields. A path may cross any relation, and doubles no row.

    PostgreSQL searches a related table once, or looks its rows up if few are asked about. ASCII is folded without the
    locale.
    """
    conditions, further = [], defaultdict(list)
    for path in paths:
        name, _, rest = path.partition("__")
        field = model._meta.get_field(name)
        if field.is_relation:
            further[field].append(rest)
        elif word.isascii() and isinstance(field, models.CharField | models.TextField):
            conditions.append(Q(Contains(Upper(Collate(name, "C")), word.upper())))
        else:
            conditions.append(Q(**{f"{path}__icontains": word}))
    for field, rests in further.items():
        related = field.related_model.objects.filter(holds(field.related_model, rests, word))
        if field.concrete and not field.many_to_many:
            conditions.append(Q(Exists(related.filter(pk=OuterRef(field.attname)))))
        else:
            conditions.append(Q(pk__in=related.values(field.remote_field.name)))
    return Q(*conditions, _connector=Q.OR)
