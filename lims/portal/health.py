from collections.abc import Callable

from django.db import DatabaseError, connection
from django.http import HttpRequest, HttpResponse


def answer_health_checks(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """`/healthz` comes before the host check, since a load balancer asks by address."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path != "/healthz":
            return respond(request)
        try:
            with connection.cursor() as cursor:
                cursor.execute("SELECT 1")
        except DatabaseError:
            return HttpResponse("no database\n", "text/plain", 503)
        return HttpResponse("ok\n", "text/plain")

    return middleware
