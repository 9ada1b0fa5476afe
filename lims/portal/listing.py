from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest

PAGE_SIZE = 50


def paged(request: HttpRequest, rows: QuerySet[Any]) -> Page[Any]:
    return Paginator(rows, PAGE_SIZE).get_page(request.GET.get("page"))


def asked(request: HttpRequest, name: str = "q") -> str:
    """A search term, without the one character that PostgreSQL cannot hold."""
    return request.GET.get(name, "").replace("\0", "").strip()


def searched(request: HttpRequest, rows: QuerySet[Any], *names: str) -> QuerySet[Any]:
    """The rows in which one of the named fields holds the search term."""
    term, anywhere = asked(request), Q()
    for name in names if term else ():
        anywhere |= Q(**{f"{name}__icontains": term})
    return rows.filter(anywhere)
